"""Symptoms that a rule decides."""
