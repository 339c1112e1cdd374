"""Telescope time in a space-surveillance network (Armiński et al.)."""
