"""The subproblems of the four methods, and the solvers for them."""
