"""The scoring and warning stages."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import groupby

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.nightly.prepare import Request, Start, prepare
from heliowatch.pipeline.nightly.repairs import check_repairs
from heliowatch.pipeline.nightly.scanner import Scanner
from heliowatch.pipeline.nightly.upkeep import prune_models
from heliowatch.pipeline.stage import Held, in_batches, one_by_one, write_together
from heliowatch.pipeline.threads import one_thread
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest, outcomes, scores, watched
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.records.watched import Device, Spell

__all__ = ["Request", "scan", "score"]

_BACKFILL = "run the heliowatch_backfill DAG, or `heliowatch run`, from {}."


def score(
    workspace: Workspace, plants: Sequence[Plant], request: Request, detectors: Sequence[str]
) -> list[Outcome]:
    """Store the detectors' values ahead of `scan`, which computes any that it finds missing."""
    names = [name for name in workspace.fleet.detectors if name in detectors]
    stage = f"score {', '.join(names)}"

    def work(held: Held) -> list[Outcome]:
        starts, scored = prepare(workspace, held, request), list[scores.ScoredDay]()

        def one(plant: Plant) -> Outcome:
            troubles = ""
            if plant.id in starts:
                scanner = Scanner(workspace, starts[plant.id])
                scored.extend(scanner.score_ahead(names))
                troubles = " ".join(scanner.troubles.values())
            return Outcome(plant.id, stage, "warning" if troubles else "ok", troubles)

        done = one_by_one(stage, [(plant, partial(one, plant)) for plant, _ in held])
        if scored:
            with write_together(held) as connection:
                scores.write_days(connection, scored)
        return done

    with one_thread(names):
        return in_batches(workspace, plants, stage, work) if names else []


def scan(
    workspace: Workspace,
    plants: Sequence[Plant],
    request: Request,
    on_days: Callable[[int], None] | None = None,
) -> list[Outcome]:
    """Bring each plant's incidents up to date. `on_days` hears how many more days are done."""

    def work(held: Held) -> list[Outcome]:
        with workspace.db.read() as connection:
            # Samples that could not be stored would pass for a communication loss.
            ids = [plant.id for plant, _ in held]
            failures = outcomes.failures(connection, ids, ["ingest", "validate"])
            known = watched.read(connection, ids)
        devices = [Device(plant.id, name) for plant, _ in held for name in plant.inverter_ids]
        if new := [device for device in devices if device not in known]:
            with write_together(held) as connection:
                watched.record(connection, new, has_left=False)
        stuck = {one.plant: one for one in reversed(failures)}
        starts = prepare(workspace, [one for one in held if one[0].id not in stuck], request)

        def one(plant: Plant) -> Outcome:
            start = starts.get(plant.id)
            if failure := stuck.get(plant.id):
                why = f"Not scanned until the stage {failure.stage} succeeds: {failure.message}"
            elif start is None or start.last < start.state.first_day:
                last = request.period(plant)[1]
                why = f"No samples up to {last}, so nothing was assessed. Check its sources."
            else:
                return _scan(workspace, start, on_days or (lambda _: None))
            return Outcome(plant.id, "scan", "warning", why)

        return one_by_one("scan", [(plant, partial(one, plant)) for plant, _ in held])

    with one_thread(workspace.fleet.detectors):
        done = in_batches(workspace, plants, "scan", work)
    # On a full disk the caller must still get the outcomes, and the next scan checks again.
    with suppress(SQLAlchemyError):
        check_repairs(workspace, [one.plant for one in done if one.state != "failed"])
    return done


def _scan(workspace: Workspace, start: Start, on_days: Callable[[int], None]) -> Outcome:
    scanner = Scanner(workspace, start)
    after = scanner.scan(on_days)
    if start.horizon is None:
        prune_models(workspace, after, start.lease)
    with workspace.db.read() as connection:
        tally = manifest.tally(connection, after.plant, start.last)
        missed = _missed(connection, after, tally)
    if missed:
        with start.lease.write() as connection:
            watched.record_missed(connection, missed)
    notes = _left_out(missed, after, tally)
    troubles = [*_missing_data(start.last, tally.last_stored), *scanner.troubles.values()]
    message = " ".join([*troubles, *notes])
    return Outcome(after.plant, "scan", "warning" if troubles else "ok", message)


def _missing_data(day: date, latest: date | None) -> list[str]:
    if latest == day:
        return []
    return [f"No samples for {day}" + (f"; the latest are of {latest}." if latest else ".")]


def _missed(connection: Connection, state: Progress, tally: manifest.Tally) -> list[Spell]:
    """The days since the plant's first scan that no scan has taken."""
    last = state.next_day - DAY
    if tally.scanned > (last - state.first_day).days:
        return []
    scanned = manifest.scanned_with(connection, state.plant, state.first_day, last)
    runs = groupby(days_between(state.first_day, last), scanned.__contains__)
    spells = [list(days) for is_scanned, days in runs if not is_scanned]
    return [Spell(state.plant, days[0], days[-1]) for days in spells]


def _left_out(missed: Sequence[Spell], state: Progress, tally: manifest.Tally) -> list[str]:
    """What lies beyond the reach of nightly scans."""
    notes = []
    if missed:
        count = sum((last - first).days + 1 for _, first, last in missed)
        remedy = _BACKFILL.format(missed[0].first_day)
        notes.append(f"{count} earlier days were not scanned: {remedy}")
    if tally.first_changed:
        start = max(tally.first_changed, state.first_day)
        notes.append(f"Exports changed for {tally.changed} earlier days: {_BACKFILL.format(start)}")
    return notes
