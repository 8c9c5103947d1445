"""Comparing the lake with the database, and repairing one from the other and from the sources."""

from heliowatch.pipeline.integrity.check import Report, check

__all__ = ["Report", "check"]
