"""From charges to bills, the change from last year, the journal, and settlement."""
