"""Models as data: a file for each version, and a row that says what it is and why it is in use.

A version is named by the day on which it fell due.
"""

import hashlib
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime

from sqlalchemy import Connection, delete, func, select

from heliowatch.domain.learning import Model
from heliowatch.storage import model_file
from heliowatch.storage.database import upsert
from heliowatch.storage.folder import Folder, slug
from heliowatch.storage.tables import models, pins
from heliowatch.util.errors import newer_format

EXPECTATION = "expectation"
"""The name of the model of expected power, which is kept beside the detectors' models."""
FAILED = "training failed: "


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
    """The version that scores `day`: the pinned one, or else the last promoted."""
    if pin := pinned(connection, plant, name, day):
        return newest(connection, plant, name, pin)
    return newest(connection, plant, name, day, promoted=True)


def pinned(connection: Connection, plant: str, name: str, day: date) -> date | None:
    query = select(pins.c.due_on).where(
        pins.c.plant == plant, pins.c.name == name, pins.c.since <= day
    )
    return connection.scalar(query.order_by(pins.c.since.desc()).limit(1))


def pin(connection: Connection, plant: str, name: str, since: date, due_on: date | None) -> None:
    """Use that version from `since` on; None ends a pin. Earlier days replay as they were."""
    upsert(connection, pins, [{"plant": plant, "name": name, "since": since, "due_on": due_on}])


def pin_days(connection: Connection, plant: str) -> set[date]:
    """The days on which a pin starts or ends."""
    return set(connection.scalars(select(pins.c.since).where(pins.c.plant == plant)))


def due_days(connection: Connection, plant: str, after: date) -> set[date]:
    query = select(models.c.due_on).where(models.c.plant == plant, models.c.due_on > after)
    return set(connection.scalars(query))


def forget(
    connection: Connection, plant: str, first: date = date.min, last: date = date.max
) -> list[str]:
    """Drop the versions due in the period, but for the pinned; returns their files."""
    chosen = select(pins).where(
        pins.c.plant == plant, pins.c.name == models.c.name, pins.c.due_on == models.c.due_on
    )
    doomed = (models.c.plant == plant) & models.c.due_on.between(first, last) & ~chosen.exists()
    return list(connection.scalars(delete(models).where(doomed).returning(models.c.file)))
