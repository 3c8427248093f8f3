"""What the values of a register show about its columns and rows, and questions about the rest."""
