"""Lasting losses, which the classifier weighs."""
