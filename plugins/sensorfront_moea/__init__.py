"""General algorithms, and the operators for each kind of variable."""
