"""Which years are simulated, with what probabilities, and how bad each is for each source."""
