"""Target tracking: which bearing sensors to query at each step (Padhye et al., 2009)."""
