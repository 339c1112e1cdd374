"""A study file, resolved into the things that it names."""
