"""Where a plant's exports are, and how to read them."""

from heliowatch.fleet.section import Section


class Source(Section):
    path: str
    """A file or glob, relative to fleet.yaml, or an fsspec URL."""
    columns: dict[str, str] = {}
    """Canonical column to the file's header."""
    devices: dict[str, dict[str, str]] = {}
    """For devices side by side: device, then canonical column to the file's header."""
    units: dict[str, str] = {}
    """Canonical column to the unit that the file uses."""
    timezone: str | None = None
    """Zone of times without an offset; the plant's by default."""
