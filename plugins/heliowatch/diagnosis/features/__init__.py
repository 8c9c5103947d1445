"""Figures of one day, and their course over past days. Nothing here reads an incident."""
