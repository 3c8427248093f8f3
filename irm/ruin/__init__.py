"""(5a) The solvency of the pool through time."""
