"""Search guided by models of the objectives, for evaluations that are expensive."""
