"""A problem of the user's own, from a function and a list of variables."""
