"""From a front to the few designs that are worth a person's time."""
