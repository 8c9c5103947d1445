"""Read exports as canonical samples, with one general reader and vendor profiles that are data.

`formats` turns bytes into tables. `tables` finds each one's header, keys and columns, with the
help of `headers`, `timestamps` and `vendors`. `sheet` takes one table through these steps and
splits it by device, and `export` joins the tables of a file.
"""

from heliowatch.ingest.export import Export, read_export
from heliowatch.ingest.timestamps.days import AmbiguousDates

__all__ = ["AmbiguousDates", "Export", "read_export"]
