"""The search loop: repair, cache, evaluator, journal, archive."""
