"""From charges to bills, and the change from last year."""
