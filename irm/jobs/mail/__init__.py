"""Drafting and sending each unit's papers by e-mail."""
