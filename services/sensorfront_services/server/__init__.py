"""The evaluator server, and the checks of anybody's."""
