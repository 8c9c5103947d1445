"""The top level of fleet.yaml."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import quote

from pydantic import AfterValidator, Field, PrivateAttr, ValidationInfo, model_validator

from heliowatch.domain.detector_names import check_name
from heliowatch.domain.site import check_previous_ids
from heliowatch.fleet.inventory import Inventory
from heliowatch.fleet.neighbours import Neighbours, PlantIndex
from heliowatch.fleet.plants import Plant
from heliowatch.fleet.routes import (
    Route,
    WebAddress,
    Window,
    check_references,
    follow_renamings,
    follow_tags,
)
from heliowatch.fleet.sources import Source
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import suggest

DEFAULT_DETECTORS = ["som_kpi", "dual_baseline", "performance_ratio", "nuisance_tree"]
PART = "part"
"""The context in which routes and maintenance windows may name plants that are not listed."""


def _known_detector(name: str) -> str:
    try:
        return check_name(name)
    except HeliowatchError as error:
        raise ValueError(str(error)) from None


class Fleet(Inventory):
    storage: str = Field("lake", min_length=1)
    """A folder or an fsspec URL, such as s3://bucket/heliowatch."""
    storage_conn_id: str | None = None
    """The Airflow connection that holds the object store's address and login."""
    database: str | None = Field(None, repr=False)
    """An SQLAlchemy URL, in which `${NAME}` stands for an environment variable. SQLite in the
    storage folder by default; required with remote storage."""
    retrain_every: int = Field(7, ge=1, le=3660)
    """Days between trainings."""
    catch_up_days: int = Field(14, ge=0, le=3660)
    """How far back a nightly scan takes missed days and changed exports."""
    plant_timeout_seconds: int = Field(300, ge=1, le=86400)
    """How long a plant may wait without progress in a stage, before the others go on without it."""
    keep_models: int = Field(8, ge=1)
    """Versions of each model whose files are kept. Older ones are trained again if needed."""
    compact_after_days: int | None = Field(60, ge=1, le=36600)
    """Age at which a month's daily partitions are gathered in one file; null for never."""
    expire_after_days: int | None = Field(None, ge=400, le=36600)
    """Age at which samples are deleted; never by default. Incidents and daily scores stay."""
    sensitivity: Literal["low", "normal", "high"] = "normal"
    """How small a loss is worth a warning."""
    detectors: list[Annotated[str, AfterValidator(_known_detector)]] = DEFAULT_DETECTORS
    """The methods that score each inverter-day: built-in names, or `package.module:Class`."""
    decision: str = "diagnosis"
    """What opens incidents: `diagnosis`, or one of the detectors alone, for comparison."""
    airflow_url: WebAddress | None = None
    """Where people reach Airflow, for the links in alerts."""
    alerts: list[Route] = []
    """Who is told of what."""
    maintenance: list[Window] = []
    """Periods of planned work, in which alerts are held back."""
    neighbours: Neighbours = Neighbours()
    """The comparison of a plant that has one inverter and no sensor with the plants nearby."""
    weather: Source | None = None
    """A weather service for each plant that has none among its sources."""
    plants: list[Plant] = []
    """The plants to watch, beside those of `include` and `tables`."""

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _stamps: dict[Path, str] = PrivateAttr(default_factory=dict)
    _dag_id: str = PrivateAttr("")
    """Of a DAG that was given this fleet as `config`. It names the fleet in links."""

    @property
    def tags(self) -> list[str]:
        return sorted({tag for plant in self.plants for tag in plant.tags})

    @property
    def plant_ids(self) -> list[str]:
        return [plant.id for plant in self.plants]

    def plant_index(self) -> PlantIndex:
        return PlantIndex(self.plants, self.neighbours.max_km)

    def inventory_has_changed(self) -> bool:
        """Whether an included file or a table has, since the fleet was read."""
        return self.stamps(self._folder) != self._stamps

    def locate(self, path: str) -> str:
        """A URL as it is; a relative path from the folder of fleet.yaml."""
        return path if "://" in path else str(self._folder / Path(path).expanduser())

    def may_have_a_store(self) -> bool:
        return "://" in self.storage or Path(self.locate(self.storage)).exists()

    def sources_of(self, plant: Plant) -> list[Source]:
        shared = self.weather and not any(source.is_weather for source in plant.sources)
        return [*plant.sources, self.weather] if self.weather and shared else plant.sources

    def accounts(self, plants: Iterable[Plant]) -> list[str]:
        """The accounts of web services that those plants' data comes from."""
        return sorted({s.account for plant in plants for s in self.sources_of(plant) if s.api})

    def database_url(self) -> str | None:
        """With its variables filled in, and a relative SQLite file placed beside fleet.yaml."""
        if self.database is None:
            return None
        login_ends = self.database.rfind("@")

        def fill(name: re.Match[str]) -> str:
            # An @ or a / in a password would be taken for the end of the login.
            in_login = "://" in name.string[: name.start()] and name.start() < login_ends
            return quote(os.environ[name[1]], safe=":") if in_login else os.environ[name[1]]

        try:
            url = re.sub(r"\$\{(\w+)\}", fill, self.database)
        except KeyError as error:
            raise HeliowatchError(f"database: set the environment variable {error}") from None
        file = url.removeprefix("sqlite:///")
        return url if file == url else f"sqlite:///{self.locate(file)}"

    @model_validator(mode="after")
    def _parts_agree(self, info: ValidationInfo) -> Self:
        if not self.plants:
            raise ValueError("plants: is required, or `include` or `tables` with a plant in them")
        if self.weather and not self.weather.is_weather:
            raise ValueError("weather: takes `api: open-meteo` or `api: solcast`")
        for kind, names in ("plant", [p.id for p in self.plants]), ("detector", self.detectors):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{kind} {name!r} is listed {count} times; list it once")
        check_previous_ids("plant", self.plants)
        choices = ["diagnosis", *self.detectors]
        if self.decision not in choices:
            raise ValueError(
                f"decision: {self.decision!r} is neither 'diagnosis' nor listed under "
                f"detectors.{suggest(self.decision, choices)}"
            )
        if "://" in self.storage and not self.storage.startswith("file://") and not self.database:
            raise ValueError("database is required with remote storage: SQLite needs a local disk")
        follow_renamings(self.alerts, self.maintenance, self.plants)
        follow_tags(self.alerts, self.plants)
        if info.context != PART:
            check_references(self.alerts, self.maintenance, self.plants)
        return self
