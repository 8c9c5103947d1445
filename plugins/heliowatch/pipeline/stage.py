"""Running a stage over plants: each under its lease, and none delayed by another's trouble."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.fleet import Plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.watchdog import Stalled, Watchdog, busy_with

log = logging.getLogger(__name__)

PATIENCE = timedelta(minutes=45)
"""How long a stage waits for plants that another run is working on."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0  # Seconds between tries.
_BATCH_SECONDS = 3.0
"""Plants are taken together to spare round trips, but only as many as are soon given back."""
_LARGEST_BATCH, _NIGHTLY_INVERTERS = 128, 1000

Held = Sequence[tuple[Plant, Lease]]


class TimedOut(Outcome):
    """The failure of a plant that hung. Another try would keep the others waiting again."""


def each_plant(
    workspace: Workspace,
    plants: Sequence[Plant],
    stage: str,
    work: Callable[[Plant, Lease], Outcome],
    patience: timedelta | None = None,
) -> list[Outcome]:
    """Do `work` for each plant and store how it went. An exception fails that plant alone."""

    def each(held: Held) -> list[Outcome]:
        return one_by_one(stage, ((plant, partial(work, plant, lease)) for plant, lease in held))

    return in_batches(workspace, plants, stage, each, patience=patience)


def one_by_one(stage: str, jobs: Iterable[tuple[Plant, Callable[[], Outcome]]]) -> list[Outcome]:
    """As many of a batch's plants as its time allows. An exception fails that plant alone."""
    done, deadline = [], time.monotonic() + _BATCH_SECONDS
    for plant, job in jobs:
        done.append(alone(stage, plant, job))
        if time.monotonic() > deadline:
            break
    return done


def alone(stage: str, plant: Plant, job: Callable[[], Outcome]) -> Outcome:
    """One plant's part of a batch, which is to blame if it raises or hangs."""
    busy_with(plant.id)
    try:
        return job()
    except Exception as error:
        return Outcome(plant.id, stage, "failed", explain(error))
    finally:
        busy_with(None)


def nightly_batch(plants: Sequence[Plant]) -> int:
    """How many plants to begin with, where each probably has one day to do."""
    inverters = sum(len(plant.inverters) for plant in plants) or 1
    return max(1, min(_NIGHTLY_INVERTERS * len(plants) // inverters, _LARGEST_BATCH))


def in_batches(
    workspace: Workspace,
    plants: Sequence[Plant],
    stage: str,
    work: Callable[[Held], list[Outcome]],
    size: int = 1,
    patience: timedelta | None = None,
) -> list[Outcome]:
    """The same for several plants at once. A batch that raises is done again one by one.

    The first has `size` plants, and they grow while they are quick. A plant for which `work` gives
    no outcome is taken again.

    A busy plant goes to the back of the queue, so parallel tasks work around each other. Nothing
    waits while it holds a lease, so no two can wait for each other.

    A plant that hangs fails at its time limit, which starts anew with each of its commits. The
    batch's lease is then given back, and the other plants are taken again under a new one.
    """
    results: dict[str, Outcome] = {}
    waiting = list(plants)
    with Watchdog(workspace.fleet.plant_timeout_seconds) as watchdog:
        runner = _Runner(workspace, stage, work, watchdog, size, patience or PATIENCE)
        while waiting:
            results |= {outcome.plant: outcome for outcome in runner.next_batch(waiting)}
            waiting = [plant for plant in waiting if plant.id not in results]
    return [results[plant.id] for plant in plants]


@dataclass
class _Runner:
    workspace: Workspace
    stage: str
    work: Callable[[Held], list[Outcome]]
    watchdog: Watchdog
    size: int
    patience: timedelta
    suspects: set[str] = field(default_factory=set)
    """Their batch hung in work that they share, so they go singly."""

    def next_batch(self, waiting: Sequence[Plant]) -> list[Outcome]:
        if self.suspects:
            self.size = 1
        names = {_lease_name(plant): plant for plant in waiting}
        lease = self._wait_for_any(names)
        started = time.monotonic()
        if lease is None:
            busy = "another run is still working on this plant. Run again when it has ended."
            done = self._record([Outcome(one.id, self.stage, "failed", busy) for one in waiting])
        else:
            with lease:
                taken = set(lease.names)
                held = [(one, lease.on([name])) for name, one in names.items() if name in taken]
                done = self._record(self._run(held))
        seconds = time.monotonic() - started
        if done:
            self.suspects -= {outcome.plant for outcome in done}
            self.workspace.on_outcomes(done, seconds / len(done))
        fitting = int(len(done) * _BATCH_SECONDS / max(seconds, 1e-3))
        self.size = max(1, min(fitting, 4 * self.size, _LARGEST_BATCH))
        return done

    def _wait_for_any(self, names: dict[str, Plant]) -> Lease | None:
        """None if other runs hold them all until the patience is over."""
        pause, deadline = _FIRST_PAUSE, time.monotonic() + self.patience.total_seconds()
        while not (lease := Lease.take_some(self.workspace.db, [*names], self.size)):
            if time.monotonic() > deadline:
                break
            if pause == _FIRST_PAUSE:
                log.info("Waiting for another task to finish with %s.", names[min(names)].id)
            time.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_PAUSE)
        return lease

    def _run(self, held: Held) -> list[Outcome]:
        try:
            return self.watchdog.run(partial(_attempt, self.stage, self.work, held))
        except Stalled as stall:
            if hung := held[0][0].id if len(held) == 1 else stall.subject:
                return [TimedOut(hung, self.stage, "failed", str(stall))]
            self.suspects.update(plant.id for plant, _ in held)
            return []

    def _record(self, done: list[Outcome]) -> list[Outcome]:
        if done:
            # On a full disk the outcome cannot be stored, but the caller still gets it.
            with suppress(SQLAlchemyError), self.workspace.db.write() as connection:
                outcomes.record(connection, done)
        return done


def take_plant(workspace: Workspace, plant: Plant) -> Lease | None:
    """The lease under which a plant's data is changed; None while another run holds it."""
    return Lease.take(workspace.db, _lease_name(plant))


def write_together(held: Held) -> AbstractContextManager[Connection]:
    """One transaction for plants of one batch."""
    return held[0][1].on({name for _, lease in held for name in lease.names}).write()


def explain(error: Exception) -> str:
    """An exception in one line. Only a fault of heliowatch's own is logged with its traceback."""
    if isinstance(error, HeliowatchError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the task ran out of memory. Give it more, or run fewer at once. Nothing is damaged."
    log.error("Unexpected error", exc_info=error)
    return f"{type(error).__name__}: {error}"


def _lease_name(plant: Plant) -> str:
    return f"plant:{plant.id}"


def _attempt(stage: str, work: Callable[[Held], list[Outcome]], held: Held) -> list[Outcome]:
    try:
        return work(held)
    except Exception as error:
        if len(held) == 1:
            return [Outcome(held[0][0].id, stage, "failed", explain(error))]
    return [outcome for one in held for outcome in _attempt(stage, work, [one])]
