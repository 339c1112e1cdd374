"""Which variables of a user's own problem drive an objective, and which sit at a bound."""
