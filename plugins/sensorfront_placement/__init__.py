"""Which sites get a sensor, from a table of what each would detect."""
