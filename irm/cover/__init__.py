"""(3b) What stands between a loss and the pool: controls, insurance and retentions."""
