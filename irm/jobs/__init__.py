"""What the commands do, from files and the store to files and the store."""
