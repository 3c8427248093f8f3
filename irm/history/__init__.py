"""(2) Losses and exposures as at a date: the window, trend and development."""
