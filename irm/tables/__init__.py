"""Bytes to typed columns: formats, layout, numbers and dates. Knows nothing of insurance."""
