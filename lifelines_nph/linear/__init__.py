"""The linear form of a normal-theory method, and what covariates and clusters do to it."""
