"""Turning designs into numbers, here or elsewhere."""
