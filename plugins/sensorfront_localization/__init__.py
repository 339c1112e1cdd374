"""Which sensors focus on which targets (Soeanu et al.)."""
