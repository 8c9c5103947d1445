"""Availability, yield, loss accounting and degradation. Frames in, frames out."""
