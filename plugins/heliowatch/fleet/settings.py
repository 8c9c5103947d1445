"""The top level of fleet.yaml."""

from pathlib import Path
from typing import Literal

from pydantic import Field, PrivateAttr

from heliowatch.fleet.plants import Plant
from heliowatch.fleet.routes import Route
from heliowatch.fleet.section import Section

DEFAULT_DETECTORS = ["som_kpi", "dual_baseline", "performance_ratio", "nuisance_tree"]


class Fleet(Section):
    storage: str = "lake"
    """A folder or an fsspec URL."""
    database: str | None = None
    """An SQLAlchemy URL; SQLite in the storage folder by default."""
    retrain_every: int = Field(7, ge=1)
    """Days between trainings."""
    sensitivity: Literal["low", "normal", "high"] = "normal"
    """How small a loss is worth a warning."""
    detectors: list[str] = DEFAULT_DETECTORS
    """The methods that score each inverter-day."""
    decision: str = "diagnosis"
    """What opens incidents: `diagnosis`, or one of the detectors alone, for comparison."""
    alerts: list[Route] = []
    plants: list[Plant] = Field(min_length=1)

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    def locate(self, path: str) -> str:
        """A URL as it is; a relative path from the folder of fleet.yaml."""
        return path if "://" in path else str(self._folder / Path(path).expanduser())
