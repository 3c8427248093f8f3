"""The fund's books: double entries, from which every balance is summed. Nothing here does I/O."""
