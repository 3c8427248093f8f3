"""A second look at the fits: what their reader should be warned of."""
