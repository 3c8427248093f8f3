"""Questions put to a programme. Those that re-price it are lists of changes, each one quoted."""
