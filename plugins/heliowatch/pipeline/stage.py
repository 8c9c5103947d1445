"""Running a stage over plants: each under its lease, and none delayed by another's trouble."""

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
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
_LARGEST_BATCH = 128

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
        busy_with(plant.id)
        try:
            done.append(job())
        except Exception as error:
            done.append(Outcome(plant.id, stage, "failed", explain(error)))
        if time.monotonic() > deadline:
            break
    busy_with(None)
    return done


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
    with Watchdog(workspace.fleet.plant_timeout_seconds) as watchdog:
        return _in_batches(workspace, plants, stage, work, size, watchdog, patience or PATIENCE)


def _in_batches(
    workspace: Workspace,
    plants: Sequence[Plant],
    stage: str,
    work: Callable[[Held], list[Outcome]],
    size: int,
    watchdog: Watchdog,
    patience: timedelta,
) -> list[Outcome]:
    results: dict[str, Outcome] = {}
    suspects: set[str] = set()  # Their batch hung in work that they share, so they go singly.
    waiting, pause = list(plants), _FIRST_PAUSE
    deadline = time.monotonic() + patience.total_seconds()
    while waiting:
        names = {_lease_name(plant): plant for plant in waiting}
        size = 1 if suspects - results.keys() else size
        with Lease.take_some(workspace.db, [*names], size) or nullcontext() as lease:
            taken = set(lease.names if lease else ())
            held = [(p, lease.on([name])) for name, p in names.items() if lease and name in taken]
            started = time.monotonic()
            try:
                done = watchdog.run(partial(_attempt, stage, work, held)) if held else []
            except Stalled as stall:
                hung = held[0][0].id if len(held) == 1 else stall.subject
                done = [TimedOut(hung, stage, "failed", str(stall))] if hung else []
                suspects.update(plant.id for plant, _ in held if not hung)
            if not held and time.monotonic() > deadline:
                busy = "another run is still working on this plant. Run again when it has ended."
                done = [Outcome(plant.id, stage, "failed", busy) for plant in waiting]
            if done:
                # On a full disk the outcome cannot be stored, but the caller still gets it.
                with suppress(SQLAlchemyError), workspace.db.write() as connection:
                    outcomes.record(connection, done)
        seconds = time.monotonic() - started
        for outcome in done:
            workspace.on_outcome(outcome, seconds / len(done))
        results |= {outcome.plant: outcome for outcome in done}
        waiting = [plant for plant in waiting if plant.id not in results]
        if held:
            fitting = int(len(done) * _BATCH_SECONDS / max(seconds, 1e-3))
            size = max(1, min(fitting, 4 * size, _LARGEST_BATCH))
            deadline = time.monotonic() + patience.total_seconds()
        elif waiting:
            if pause == _FIRST_PAUSE:
                log.info("Waiting for another task to finish with %s.", waiting[0].id)
            time.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_PAUSE)
    return [results[plant.id] for plant in plants]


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
