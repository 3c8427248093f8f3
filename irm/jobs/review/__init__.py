"""What `irm serve` and `irm.quote` do with a model that is open in memory."""
