"""A clustered sensor network with seven objectives (Ben Amor et al.)."""
