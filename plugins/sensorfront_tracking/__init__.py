"""Which bearing sensors to query at each step of tracking a target (Padhye et al.).

For live use, see `sensorfront_tracking.live.LiveTracker`.
"""
