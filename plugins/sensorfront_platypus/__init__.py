"""The bridge to Platypus. Platypus is GPL-3.0, and only this package imports it.

A Platypus script finds `PoolEvaluator` and `as_function` in `sensorfront_platypus.pool`.
"""
