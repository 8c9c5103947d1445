"""Read exports as canonical samples, with one general reader and vendor profiles that are data.

`formats` turns bytes into tables. `tables` finds each one's header, keys and columns, with the
help of `headers`, `timestamps` and `vendors`. `sheet` takes one table through these steps and
splits it by device, and `export` joins the tables of a file.
"""

from heliowatch.ingest.export import Export, read_export

__all__ = ["Export", "read_export"]
