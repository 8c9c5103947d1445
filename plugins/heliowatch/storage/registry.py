"""Models as data: a file for each version, and a row that says what it is and why it is in use.

A version is named by the day on which it fell due.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime
from typing import Self

from sqlalchemy import Connection, delete, func, select

from heliowatch.domain.learning import Model
from heliowatch.storage import model_file
from heliowatch.storage.database import Database, upsert
from heliowatch.storage.folder import Folder
from heliowatch.storage.parameters import FIRST, LAST, PLANTS, from_days, in_periods
from heliowatch.storage.tables import models, pins
from heliowatch.util.errors import newer_format
from heliowatch.util.slug import slug

EXPECTATION = "expectation"
"""The name of the model of expected power, which is kept beside the detectors' models."""
FAILED = "training failed: "

_earlier = models.alias()
_LAST_PROMOTED = (
    select(func.max(_earlier.c.due_on))
    .where(_earlier.c.plant == models.c.plant, _earlier.c.name == models.c.name)
    .where(_earlier.c.promoted, _earlier.c.due_on <= FIRST)
    .scalar_subquery()
)
_RECENT = select(models).where(
    models.c.plant.in_(PLANTS), models.c.due_on >= func.coalesce(_LAST_PROMOTED, FIRST)
)
_PINS = select(pins).where(pins.c.plant.in_(PLANTS)).order_by(pins.c.since)
_IS_PINNED = (
    select(pins)
    .where(
        pins.c.plant == models.c.plant,
        pins.c.name == models.c.name,
        pins.c.due_on == models.c.due_on,
    )
    .exists()
)
_FORGET = (
    delete(models)
    .where(models.c.plant.in_(PLANTS), models.c.due_on.between(FIRST, LAST), ~_IS_PINNED)
    .returning(models.c.file)
)


@dataclass(frozen=True)
class Version:
    plant: str
    name: str
    due_on: date
    trained_from: date | None = None
    trained_to: date | None = None
    features: list[str] = field(default_factory=list)
    inverters: list[str] = field(default_factory=list)
    format: int = model_file.MODEL_FORMAT
    held_out: bool = False
    """Whether recent days were kept from it, to compare it with the model before."""
    promoted: bool = False
    reason: str = ""
    file: str = ""
    """Empty if it was pruned, or its training failed."""
    trained_at: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False)

    @property
    def failed(self) -> bool:
        return self.reason.startswith(FAILED)


class Registry:
    """The models' files."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def save(self, plant: str, name: str, due_on: date, model: Model) -> str:
        """The file's name holds a digest, so a stalled worker cannot overwrite a newer model."""
        content = model_file.encode(model)
        digest = hashlib.sha256(content).hexdigest()[:8]
        path = f"models/{slug(plant)}/{name.replace(':', '.')}/{due_on}-{digest}.zip"
        self._folder.put({path: content})
        return path

    def load(self, path: str) -> Model | None:
        """None if the file is gone or damaged: training is seeded, so it can be made again."""
        content = self._folder.get([path]).get(path) if path else None
        return model_file.decode(content, f"{self._folder.root}/{path}") if content else None

    def remove(self, paths: list[str]) -> None:
        self._folder.remove([path for path in paths if path])


class Catalogue:
    """A plant's pins and recent versions, remembered while its lease is held.

    They begin with the last that was promoted by `since`. Only an older one has to be looked up.
    """

    def __init__(self, database: Database, plant: str, since: date) -> None:
        self._database, self._plant, self._since = database, plant, since
        self._versions: dict[str, dict[date, Version]] = {}
        self._pins: list[tuple[str, date, date | None]] = []

    @classmethod
    def read(cls, database: Database, since: Mapping[str, date]) -> dict[str, Self]:
        found = {plant: cls(database, plant, day) for plant, day in since.items()}
        with database.read() as connection:
            for values in from_days(since):
                for row in connection.execute(_RECENT, values).all():
                    found[row.plant]._versions.setdefault(row.name, {})[row.due_on] = Version(*row)
            for pin in connection.execute(_PINS, {"all_of": [*since]}):
                found[pin.plant]._pins.append((pin.name, pin.since, pin.due_on))
        return found

    def add(self, version: Version) -> None:
        """Remember one that has been recorded."""
        if version.due_on >= min([self._since, *self._versions.get(version.name, ())]):
            self._versions.setdefault(version.name, {})[version.due_on] = version

    def newest(self, name: str, day: date, promoted: bool = False) -> Version | None:
        known = self._versions.get(name, {})
        if due := [on for on, one in known.items() if on <= day and (one.promoted or not promoted)]:
            return known[max(due)]
        with self._database.read() as connection:
            return newest(connection, self._plant, name, day, promoted)

    def in_force(self, name: str, day: date) -> Version | None:
        chosen = [due_on for own, since, due_on in self._pins if own == name and since <= day]
        return self.newest(name, *_sought(chosen[-1] if chosen else None, day))

    def pin_days(self) -> set[date]:
        """The days on which a pin starts or ends."""
        return {since for _, since, _ in self._pins}

    def due_days(self) -> set[date]:
        """Of the versions that are remembered."""
        return {day for versions in self._versions.values() for day in versions}


def check_format(connection: Connection) -> None:
    """Refuse a newer release's models before a rescan or the upkeep can remove one."""
    found = connection.scalar(select(func.max(models.c.format))) or 0
    if found > model_file.MODEL_FORMAT:
        raise newer_format("a stored model", found, model_file.MODEL_FORMAT)


def record(connection: Connection, *changed: Version) -> None:
    upsert(connection, models, [asdict(version) for version in changed])


def versions(connection: Connection, plant: str, name: str | None = None) -> list[Version]:
    """Oldest first."""
    query = select(models).where(models.c.plant == plant).order_by(models.c.name, models.c.due_on)
    rows = connection.execute(query.where(models.c.name == name) if name else query)
    return [Version(*row) for row in rows]


def newest(
    connection: Connection, plant: str, name: str, day: date, promoted: bool = False
) -> Version | None:
    """The last version, or the last promoted one, that fell due by `day`."""
    query = select(models).where(
        models.c.plant == plant, models.c.name == name, models.c.due_on <= day
    )
    query = query.where(models.c.promoted) if promoted else query
    row = connection.execute(query.order_by(models.c.due_on.desc()).limit(1)).first()
    return Version(*row) if row else None


def in_force(connection: Connection, plant: str, name: str, day: date) -> Version | None:
    """The version that scores `day`."""
    return newest(connection, plant, name, *_sought(pinned(connection, plant, name, day), day))


def _sought(pin: date | None, day: date) -> tuple[date, bool]:
    """What `newest` takes to find the version in force: the pinned, or else the last promoted."""
    return (pin, False) if pin else (day, True)


def pinned(connection: Connection, plant: str, name: str, day: date) -> date | None:
    query = select(pins.c.due_on).where(
        pins.c.plant == plant, pins.c.name == name, pins.c.since <= day
    )
    return connection.scalar(query.order_by(pins.c.since.desc()).limit(1))


def pin(connection: Connection, plant: str, name: str, since: date, due_on: date | None) -> None:
    """Use that version from `since` on; None ends a pin. Earlier days replay as they were."""
    upsert(connection, pins, [{"plant": plant, "name": name, "since": since, "due_on": due_on}])


def forget(connection: Connection, periods: Mapping[str, tuple[date, date]]) -> list[str]:
    """Drop the versions due in each plant's period, but for the pinned; returns their files."""
    return [file for values in in_periods(periods) for file in connection.scalars(_FORGET, values)]
