"""A fleet with its storage: what every stage works on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import URL

from heliowatch.fleet import Fleet, Plant, load_fleet
from heliowatch.sources.contract import Connections, NoConnections
from heliowatch.storage import identity, registry
from heliowatch.storage.database import Database
from heliowatch.storage.folder import Folder
from heliowatch.storage.ids import renaming
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.registry import Registry
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.section import suggest

if TYPE_CHECKING:  # These import pandas, which a task that only plans can do without.
    from heliowatch.sources.fetching.replies import Replies
    from heliowatch.storage.lake import Lake


class Workspace:
    """Opening one creates or upgrades the store, and refuses a store from a newer release.

    With `scratch`, that local folder holds the lake and the database, in place of the fleet's.
    With `repair`, a lake or a database that was lost is begun anew beside the other.
    """

    def __init__(
        self,
        fleet: Fleet,
        storage_options: Mapping[str, Any] | None = None,
        scratch: str | None = None,
        connections: Connections | None = None,
        repair: bool = False,
    ) -> None:
        self.fleet, self.scratch = fleet, scratch
        self.connections = connections or NoConnections()
        self.storage_options = storage_options or {}
        """For fsspec: the login and address of the object store."""
        self.on_outcomes: Callable[[Sequence[Outcome], float], None] = lambda done, seconds: None
        """Called when a stage has finished a batch of plants, with the seconds for each."""
        self._plants = {plant.id: plant for plant in fleet.plants}
        self.index = fleet.plant_index()
        folder = (
            Folder(scratch)
            if scratch
            else Folder(fleet.locate(fleet.storage), self.storage_options)
        )
        try:
            lake_identity = identity.read_marker(folder, repair)
            if folder.is_local:
                Path(folder.root).mkdir(parents=True, exist_ok=True)
        except HeliowatchError:
            raise
        except Exception as error:  # Each object store has exceptions of its own.
            raise Trouble(f"storage: cannot use {folder.root}: {error}") from None
        self.folder = folder
        self.registry = Registry(folder)
        default = URL.create("sqlite", database=f"{folder.root}/heliowatch.db")
        self.db = Database(default if scratch else fleet.database_url() or default)
        with self.db.read() as connection:
            registry.check_format(connection)
        identity.pair(folder, lake_identity, self.db, repair)
        renaming.on_opening(fleet, folder, self.db)

    @cached_property
    def lake(self) -> "Lake":
        from heliowatch.storage.lake import Lake

        return Lake(self.folder)

    @property
    def replies(self) -> "Replies":
        """The fleet's own even with `scratch`, since fetching them again would cost quota."""
        from heliowatch.sources.fetching.replies import Replies

        if self.scratch:
            return Replies(Folder(self.fleet.locate(self.fleet.storage), self.storage_options))
        return Replies(self.folder)

    @classmethod
    def open(cls, config: str | Path, storage_options: Mapping[str, Any] | None = None) -> Self:
        return cls(load_fleet(config), storage_options)

    def plant(self, plant_id: str) -> Plant:
        if plant_id not in self._plants:
            near = suggest(plant_id, self._plants)
            raise HeliowatchError(f"the fleet has no plant {plant_id!r}.{near}")
        return self._plants[plant_id]

    def plants(self, ids: Iterable[str] | None = None) -> list[Plant]:
        """The named plants; all of them if none is named."""
        return [self.plant(plant_id) for plant_id in dict.fromkeys(ids or self._plants)]

    def tagged(self, tags: Iterable[str] | None) -> Self:
        """To read from: the same store with only the plants that have any of the tags."""
        if not (wanted := set(tags or ())):
            return self
        for tag in sorted(wanted.difference(self.fleet.tags)):
            raise HeliowatchError(f"no plant has the tag {tag!r}.{suggest(tag, self.fleet.tags)}")
        part = copy(self)
        part._plants = {one.id: one for one in self.fleet.plants if wanted.intersection(one.tags)}
        part.fleet = self.fleet.model_copy(update={"plants": [*part._plants.values()]})
        return part

    def close(self) -> None:
        self.db.engine.dispose()
