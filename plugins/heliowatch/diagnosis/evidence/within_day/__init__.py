"""Symptoms that one day shows by itself."""
