"""Proves the best design at each budget. `front` is the way in."""
