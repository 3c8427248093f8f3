"""(5c) What each control is worth, to whom, and which set to fund."""
