"""The scoring and warning stages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from sqlalchemy import Connection

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between, last_complete_day
from heliowatch.pipeline.nightly.scanner import Scanner
from heliowatch.pipeline.nightly.upkeep import prune_models
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.threads import one_thread
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import manifest, outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.records.progress import Progress
from heliowatch.util.errors import HeliowatchError

_BACKFILL = "run the heliowatch_backfill DAG, or `heliowatch run`, from {}."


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


def score(
    workspace: Workspace, plants: Sequence[Plant], request: Request, detectors: Sequence[str]
) -> list[Outcome]:
    """Store the detectors' values ahead of `scan`, which computes any that it finds missing."""
    names = [name for name in workspace.fleet.detectors if name in detectors]
    stage = f"score {', '.join(names)}"

    def work(plant: Plant, lease: Lease) -> Outcome:
        first, last = request.period(plant)
        scanner = Scanner(workspace, plant, lease, _horizon(workspace, request, last))
        if state := scanner.prepare(first, last):
            scanner.score_ahead(state, last, names)
        troubles = " ".join(scanner.troubles.values())
        return Outcome(plant.id, stage, "warning" if troubles else "ok", troubles)

    with one_thread(names):
        return each_plant(workspace, plants, stage, work) if names else []


def scan(
    workspace: Workspace,
    plants: Sequence[Plant],
    request: Request,
    on_days: Callable[[int], None] | None = None,
) -> list[Outcome]:
    """Bring each plant's incidents up to date. `on_days` hears how many more days are done."""

    def work(plant: Plant, lease: Lease) -> Outcome:
        first, last = request.period(plant)
        with workspace.db.read() as connection:
            earlier = outcomes.read(connection, plant.id)
        for one in earlier:
            # Samples that could not be stored would pass for a silent logger.
            if one.stage in ("ingest", "validate") and one.state == "failed":
                waits = f"Not scanned until the stage {one.stage} succeeds: {one.message}"
                return Outcome(plant.id, "scan", "warning", waits)
        scanner = Scanner(workspace, plant, lease, _horizon(workspace, request, last))
        before = scanner.prepare(first, last)
        if before is None or last < before.first_day:
            nothing = f"No samples up to {last}, so nothing was assessed. Check its sources."
            return Outcome(plant.id, "scan", "warning", nothing)
        after = scanner.scan(before, last, on_days or (lambda _: None))
        if not request.live:
            prune_models(workspace, after, lease)
        with workspace.db.read() as connection:
            troubles = [*_silence(connection, plant.id, last), *scanner.troubles.values()]
            notes = _left_out(connection, after)
        message = " ".join([*troubles, *notes])
        return Outcome(plant.id, "scan", "warning" if troubles else "ok", message)

    with one_thread(workspace.fleet.detectors):
        return each_plant(workspace, plants, "scan", work)


def _horizon(workspace: Workspace, request: Request, last: date) -> date | None:
    limit = last - workspace.fleet.catch_up_days * DAY
    return min(limit, request.first or limit) if request.live else None


def _silence(connection: Connection, plant: str, day: date) -> list[str]:
    if manifest.stored_days(connection, plant, day, day):
        return []
    latest = manifest.stored_days(connection, plant, last=day)[-1:]
    return [f"No samples for {day}" + (f"; the latest are of {latest[0]}." if latest else ".")]


def _left_out(connection: Connection, state: Progress) -> list[str]:
    """What lies beyond the reach of nightly scans."""
    notes = []
    last = state.next_day - DAY
    if manifest.count_scanned(connection, state.plant) <= (last - state.first_day).days:
        scanned = manifest.scanned_with(connection, state.plant, state.first_day, last)
        missed = [day for day in days_between(state.first_day, last) if day not in scanned]
        notes.append(f"{len(missed)} earlier days were not scanned: {_BACKFILL.format(missed[0])}")
    if changed := manifest.changed_days(connection, state.plant):
        start = max(changed[0], state.first_day)
        notes.append(f"Exports changed for {len(changed)} earlier days: {_BACKFILL.format(start)}")
    return notes
