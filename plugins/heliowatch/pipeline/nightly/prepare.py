"""Make a batch of plants ready to be scanned, with one transaction and a few queries for all."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from heliowatch.domain.entries import Entry
from heliowatch.fleet import Fleet, Plant
from heliowatch.pipeline import logbook
from heliowatch.pipeline.calendar import DAY, last_complete_day, last_due_day
from heliowatch.pipeline.nightly.rewind import drop_outdated, rewinds
from heliowatch.pipeline.stage import Held, write_together
from heliowatch.pipeline.training.lessons import with_reviews
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.registry import Catalogue
from heliowatch.util.errors import HeliowatchError

_DECIDING = {
    *("latitude", "longitude", "timezone"),
    *("inverters", "components", "status_codes", "cleaning_cost"),
}


@dataclass(frozen=True)
class Request:
    """Which days to scan. Days missed since the last scan, and changed ones, are taken too."""

    last: date | None = None
    """By default each plant's last complete local day, which is also as far as a scan goes."""
    first: date | None = None
    """By default the same as `last`."""
    live: bool = False
    """A nightly scan: it goes back `catch_up_days` at most, and what it finds is news."""
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    def period(self, plant: Plant) -> tuple[date, date]:
        complete = last_complete_day(plant, self.now)
        first = self.first or self.last or complete
        if first > complete:
            raise HeliowatchError(
                f"{first} has not ended in {plant.timezone}; the last complete day is {complete}."
            )
        return first, min(self.last or complete, complete)


@dataclass(frozen=True)
class Start:
    """Where a plant's scan begins."""

    plant: Plant
    lease: Lease
    state: Progress
    last: date
    horizon: date | None
    """The earliest day that a nightly scan goes back for; a replay has none."""
    gaps: dict[date, date]
    """Spells to skip: the first day, and the day after."""
    entries: list[Entry]
    """The logbook's, and the operators' reviews."""
    catalogue: Catalogue
    settings: str
    unlisted: list[str]
    """The inverters that have left fleet.yaml."""


def prepare(workspace: Workspace, held: Held, request: Request) -> dict[str, Start]:
    """By plant id. A plant that has never had samples up to the period's end is left out."""
    if not held:
        return {}
    fleet, plants = workspace.fleet, [plant for plant, _ in held]
    periods = {plant.id: request.period(plant) for plant in plants}
    horizons = {name: _horizon(fleet, request, last) for name, (_, last) in periods.items()}
    books = logbook.entries_of(workspace, plants)
    settings = {plant.id: _settings(fleet, plant, books[plant.id]) for plant in plants}
    states, gaps = {}, {}
    with write_together(held) as connection:
        each = rewinds(connection, workspace.index, [(p, horizons[p.id]) for p in plants])
        for plant, rewind in zip(plants, each, strict=True):
            first, last = periods[plant.id]
            if state := rewind.prepare(first, last, settings[plant.id], horizons[plant.id]):
                states[plant.id], gaps[plant.id] = state, rewind.needless_gaps(state, last)
        stale = drop_outdated(connection, each)
    workspace.registry.remove(stale)
    entries = with_reviews(workspace, books)
    due = {name: last_due_day(one.next_day, fleet.retrain_every) for name, one in states.items()}
    catalogues = Catalogue.read(workspace.db, due)
    return {
        name: Start(
            plant,
            lease,
            states[name],
            periods[name][1],
            horizons[name],
            gaps[name],
            entries[name],
            catalogues[name],
            settings[name],
            sorted(rewind.unlisted),
        )
        for (plant, lease), rewind in zip(held, each, strict=True)
        if (name := plant.id) in states
    }


def _horizon(fleet: Fleet, request: Request, last: date) -> date | None:
    limit = last - fleet.catch_up_days * DAY
    return min(limit, request.first or limit) if request.live else None


def _settings(fleet: Fleet, plant: Plant, entries: Sequence[Entry]) -> str:
    """A digest of all that decides a result, but for the samples and the operators' reviews."""
    naming = {"inverters": {"__all__": {"name", "previous_ids"}}}
    site = plant.model_dump_json(include=_DECIDING, exclude=naming, exclude_defaults=True)
    choices = fleet.retrain_every, fleet.sensitivity, sorted(fleet.detectors), fleet.decision
    return hashlib.sha256(f"{site}{choices}{entries}".encode()).hexdigest()[:12]
