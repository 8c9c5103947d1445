"""The stages that work out the expected production, score it, and warn."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import groupby
from typing import NamedTuple

from sqlalchemy.exc import SQLAlchemyError

from heliowatch.detectors import detector
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.nightly.commit import Scanned, commit
from heliowatch.pipeline.nightly.prepare import Request, Start, prepare
from heliowatch.pipeline.nightly.repairs import check_repairs
from heliowatch.pipeline.nightly.scanner import Scanner
from heliowatch.pipeline.nightly.upkeep import prune_models
from heliowatch.pipeline.samples import SampleFiles
from heliowatch.pipeline.stage import (
    Held,
    alone,
    in_batches,
    nightly_batch,
    one_by_one,
    write_together,
)
from heliowatch.pipeline.threads import one_thread
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.handover import Handover
from heliowatch.storage.records import checkpoints, findings, manifest, outcomes, scores, watched
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.records.progress import Progress
from heliowatch.storage.records.watched import Device, Spell
from heliowatch.storage.registry import EXPECTATION

__all__ = ["Request", "expect", "scan", "score"]

_BACKFILL = "run the heliowatch_backfill DAG, or `heliowatch run`, from {}."


class _Shard:
    """The plants of one task, and what their scanners share."""

    def __init__(self, workspace: Workspace, plants: Sequence[Plant], request: Request) -> None:
        self.workspace, self.request = workspace, request
        self.handover = Handover(workspace.folder, plants)
        self._files = SampleFiles(workspace)

    def run(
        self, plants: Sequence[Plant], stage: str, work: Callable[[Held], list[Outcome]]
    ) -> list[Outcome]:
        size = nightly_batch(plants) if self.request.first is None else 1
        return in_batches(self.workspace, plants, stage, work, size)

    def scanners(self, held: Held) -> dict[str, Scanner]:
        """Of the plants that have had samples."""
        starts = prepare(self.workspace, held, self.request)
        self._files.list_batch({name: start.state.next_day for name, start in starts.items()})
        return {
            name: Scanner(self.workspace, start, self._files, self.handover)
            for name, start in starts.items()
        }

    def read_scores(self, scanners: dict[str, Scanner], names: Sequence[str], past: int) -> None:
        """Those of each plant's first period, and of `past` days before it."""
        periods = _periods(scanners, past)
        with self.workspace.db.read() as connection:
            for name, stored in scores.read_days(connection, periods, names).items():
                scanners[name].ahead.scores_since = periods[name][0]
                scanners[name].ahead.scores = stored

    def read_memories(self, scanners: dict[str, Scanner]) -> None:
        """What else the diagnosis needs for each plant's first period."""
        periods = _periods(scanners)
        mornings = {name: first for name, (first, _) in periods.items()}
        with self.workspace.db.read() as connection:
            memories = checkpoints.read_undamaged(connection, mornings)
            for name, found in findings.read_in(connection, periods).items():
                scanners[name].ahead.memory = memories.get(name)
                scanners[name].ahead.findings = found


def expect(workspace: Workspace, plants: Sequence[Plant], request: Request) -> list[Outcome]:
    """Store the expected production for `score` and `scan`, if they are given the same plants."""
    shard, stage = _Shard(workspace, plants, request), f"score {EXPECTATION}"

    def work(held: Held) -> list[Outcome]:
        return _each_scanner(stage, held, shard.scanners(held), Scanner.hand_on)

    with one_thread([]):
        done = shard.run(plants, stage, work)
    shard.handover.flush()
    return done


def score(
    workspace: Workspace, plants: Sequence[Plant], request: Request, detectors: Sequence[str]
) -> list[Outcome]:
    """Store the detectors' values ahead of `scan`, which computes any that it finds missing."""
    names = [name for name in workspace.fleet.detectors if name in detectors]
    shard, stage = _Shard(workspace, plants, request), f"score {', '.join(names)}"

    def work(held: Held) -> list[Outcome]:
        scanners, scored = shard.scanners(held), list[scores.ScoredDay]()
        shard.read_scores(scanners, names, max(map(_memory_days, names)))
        done = _each_scanner(
            stage, held, scanners, lambda one: scored.extend(one.score_ahead(names))
        )
        if scored:
            with write_together(held) as connection:
                scores.write_days(connection, scored)
        return done

    with one_thread(names):
        return shard.run(plants, stage, work) if names else []


def scan(
    workspace: Workspace,
    plants: Sequence[Plant],
    request: Request,
    on_days: Callable[[int], None] | None = None,
    chosen_from: Sequence[Plant] = (),
) -> list[Outcome]:
    """Bring each plant's incidents up to date. `on_days` hears how many more days are done.

    `chosen_from` are the plants that `expect` was given, if these are only some of them.
    """
    shard = _Shard(workspace, chosen_from or plants, request)
    with one_thread(workspace.fleet.detectors):
        done = shard.run(plants, "scan", partial(_scan_batch, shard, on_days or (lambda _: None)))
    shard.handover.remove()
    # On a full disk the caller must still get the outcomes, and the next scan checks again.
    with suppress(SQLAlchemyError):
        check_repairs(workspace, [one.plant for one in done if one.state != "failed"])
    return done


def _periods(scanners: dict[str, Scanner], past: int = 0) -> dict[str, tuple[date, date]]:
    return {
        name: (one.days[0] - past * DAY, one.days[-1]) for name, one in scanners.items() if one.days
    }


def _memory_days(name: str) -> int:
    with suppress(Exception):  # A broken detector is reported where it is used.
        return int(detector(name).memory_days)
    return 0


def _each_scanner(
    stage: str, held: Held, scanners: dict[str, Scanner], job: Callable[[Scanner], None]
) -> list[Outcome]:
    def one(plant: Plant) -> Outcome:
        troubles = ""
        if scanner := scanners.pop(plant.id, None):  # Its samples are freed with it.
            job(scanner)
            troubles = " ".join(scanner.troubles.values())
        return Outcome(plant.id, stage, "warning" if troubles else "ok", troubles)

    return one_by_one(stage, [(plant, partial(one, plant)) for plant, _ in held])


class _Ended(NamedTuple):
    """A plant's scan, without its samples and models."""

    start: Start
    state: Progress
    troubles: list[str]
    last_period: Scanned | None


def _scan_batch(shard: _Shard, on_days: Callable[[int], None], held: Held) -> list[Outcome]:
    workspace, stuck = shard.workspace, _stuck(shard.workspace, held)
    _note_watched(workspace, held)
    scanners = shard.scanners([one for one in held if one[0].id not in stuck])
    shard.read_scores(scanners, workspace.fleet.detectors, past=0)
    shard.read_memories(scanners)
    ended: dict[str, _Ended] = {}

    def one(plant: Plant) -> Outcome:
        scanner = scanners.pop(plant.id, None)
        if failure := stuck.get(plant.id):
            why = f"Not scanned until the stage {failure.stage} succeeds: {failure.message}"
        elif scanner is None or scanner.start.last < scanner.state.first_day:
            last = shard.request.period(plant)[1]
            why = f"No samples up to {last}, so nothing was assessed. Check its sources."
        else:
            period = scanner.scan(on_days)
            troubles = [*scanner.troubles.values()]
            ended[plant.id] = _Ended(scanner.start, scanner.state, troubles, period)
            return Outcome(plant.id, "scan")
        return Outcome(plant.id, "scan", "warning", why)

    done = one_by_one("scan", [(plant, partial(one, plant)) for plant, _ in held])
    concluded = _conclude(workspace, held, ended)
    return [concluded.get(outcome.plant, outcome) for outcome in done]


def _stuck(workspace: Workspace, held: Held) -> dict[str, Outcome]:
    """By plant, the first failure to store samples, which would pass for a communication loss."""
    with workspace.db.read() as connection:
        failures = outcomes.failures(
            connection, [one.id for one, _ in held], ["ingest", "validate"]
        )
    return {one.plant: one for one in reversed(failures)}


def _note_watched(workspace: Workspace, held: Held) -> None:
    with workspace.db.read() as connection:
        known = watched.read(connection, [plant.id for plant, _ in held])
    devices = [Device(plant.id, name) for plant, _ in held for name in plant.inverter_ids]
    if new := [device for device in devices if device not in known]:
        with write_together(held) as connection:
            watched.record(connection, new, has_left=False)


def _conclude(workspace: Workspace, held: Held, ended: dict[str, _Ended]) -> dict[str, Outcome]:
    """Commit the plants' last periods together. Returns their outcomes."""
    if periods := [one.last_period for one in ended.values() if one.last_period]:
        with write_together(held) as connection:
            commit(connection, periods)
    with workspace.db.read() as connection:
        tallies = manifest.tallies(
            connection, {name: one.start.last for name, one in ended.items()}
        )
    return {
        name: alone("scan", one.start.plant, partial(_outcome, workspace, one, tallies[name]))
        for name, one in ended.items()
    }


def _outcome(workspace: Workspace, ended: _Ended, tally: manifest.Tally) -> Outcome:
    start, state = ended.start, ended.state
    if start.horizon is None:
        prune_models(workspace, state, start.lease)
    if missed := _missed(workspace, state, tally):
        with start.lease.write() as connection:
            watched.record_missed(connection, missed)
    troubles = [*_missing_data(start.last, tally.last_stored), *ended.troubles]
    message = " ".join([*troubles, *_left_out(missed, state, tally)])
    return Outcome(state.plant, "scan", "warning" if troubles else "ok", message)


def _missing_data(day: date, latest: date | None) -> list[str]:
    if latest == day:
        return []
    return [f"No samples for {day}" + (f"; the latest are of {latest}." if latest else ".")]


def _missed(workspace: Workspace, state: Progress, tally: manifest.Tally) -> list[Spell]:
    """The days since the plant's first scan that no scan has taken."""
    last = state.next_day - DAY
    if tally.scanned > (last - state.first_day).days:
        return []
    with workspace.db.read() as connection:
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
