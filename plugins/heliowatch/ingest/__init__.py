"""Exports to canonical samples: one general reader, and vendor profiles that are data.

A file's way: files (bytes to tables), reshape and time_parts (rarer shapes as ordinary ones),
layout (header rows), keys (time and device), plan (what each column is), values and rows (numbers
and times), split (per device), export (joined). samples takes one table through these steps.
"""

from heliowatch.ingest.export import Export, read_export

__all__ = ["Export", "read_export"]
