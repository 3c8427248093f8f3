"""(1) What the columns mean: guesses, questions, labels, and the fate of every row."""
