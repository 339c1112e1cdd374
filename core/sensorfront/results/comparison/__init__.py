"""Runs and groups of runs, set against each other."""
