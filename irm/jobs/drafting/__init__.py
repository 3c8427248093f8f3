"""A model that is edited on the page of `irm serve`: its draft, and the files brought to it."""
