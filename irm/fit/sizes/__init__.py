"""The size of a loss under a named family: likelihood, choice, and each unit's level."""
