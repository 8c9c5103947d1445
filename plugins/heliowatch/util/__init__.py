"""Helpers for text, statistics and the terminal, which know nothing of solar plants."""
