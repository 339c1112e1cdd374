"""What the variables of a user's own problem do: which drive an objective, and which meet a bound."""
