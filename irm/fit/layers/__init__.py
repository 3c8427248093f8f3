"""Layered rating, the default fit: the group's losses by size, and each unit's share of them."""
