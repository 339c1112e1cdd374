"""Asset localization: which sensors focus on which targets (Soeanu et al.)."""
