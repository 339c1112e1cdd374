"""A clustered sensor network with seven objectives (Ben Amor, Chelly Dagdia, Bechikh, Ben Said)."""
