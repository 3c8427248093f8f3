"""The commands that write to the fund's books, or read from them."""
