"""Read a team's own record of faults, repairs, cleanings and planned work."""

from heliowatch.ingest.logbook.parse import Logbook, read_logbook

__all__ = ["Logbook", "read_logbook"]
