"""Fetching from web services: what is due, what the quota allows, and where replies are kept."""
