"""Which worker gets which designs, and what a fault leads to."""
