"""A source's table of annual totals: exact where one total decides every part, or else sampled."""
