"""Target tracking: which bearing sensors to query at each step (Padhye et al., 2009).

For live use, see `sensorfront_tracking.live.LiveTracker`.
"""
