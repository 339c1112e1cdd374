"""Running, resuming and refining a study: the steps in order."""
