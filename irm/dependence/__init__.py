"""(3c) How losses move together: copulas between cells, and shock scenarios."""
