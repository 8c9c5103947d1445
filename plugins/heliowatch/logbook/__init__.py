"""A team's own record of faults, repairs, cleanings and planned work."""

from heliowatch.logbook.parse import Logbook, read_logbook
from heliowatch.logbook.taxonomy import Taxonomy, load_taxonomy

__all__ = ["Logbook", "Taxonomy", "load_taxonomy", "read_logbook"]
