"""What the entries of a team's logbook mean. `ingest.logbook` reads them from a file."""

from heliowatch.logbook.taxonomy import Taxonomy, load_taxonomy

__all__ = ["Taxonomy", "load_taxonomy"]
