"""(1, 2) Read tables, classify their rows, and prepare exposures and loss history."""
