"""What a plugin implements: a space, a problem, objectives, operators, an engine, a picture."""
