"""Exports to canonical samples: one general reader, and vendor profiles that are data.

A file's way: files (bytes to tables), layout (header rows), keys (time and device), plan
(what each column is), values and rows (numbers and times), samples (per device), export (joined).
"""

from heliowatch.ingest.export import Export, read_export

__all__ = ["Export", "read_export"]
