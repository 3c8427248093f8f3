"""The fund's books: the journal and settlement."""
