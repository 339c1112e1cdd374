"""A run read back: its result, its files, comparisons and exports."""
