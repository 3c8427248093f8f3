"""The one way to a price: `quote` takes a `Programme`, and a what-if is a list of `Change`s."""
