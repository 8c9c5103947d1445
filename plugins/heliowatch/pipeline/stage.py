"""Running a stage over plants: each under its lease, and none delayed by another's trouble."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from datetime import timedelta

from sqlalchemy.exc import SQLAlchemyError

from heliowatch.fleet import Plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)

PATIENCE = timedelta(minutes=45)
"""How long a stage waits for plants that another run is working on."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0  # Seconds between tries.

Held = Sequence[tuple[Plant, Lease]]


def each_plant(
    workspace: Workspace,
    plants: Sequence[Plant],
    stage: str,
    work: Callable[[Plant, Lease], Outcome],
) -> list[Outcome]:
    """Do `work` for each plant and store how it went. An exception fails that plant alone."""
    return in_batches(workspace, plants, stage, lambda held: [work(*held[0])], size=1)


def in_batches(
    workspace: Workspace,
    plants: Sequence[Plant],
    stage: str,
    work: Callable[[Held], list[Outcome]],
    size: int,
) -> list[Outcome]:
    """The same for up to `size` plants at once. A batch that raises is done again one by one.

    A busy plant goes to the back of the queue, so parallel tasks work around each other. Nothing
    waits while it holds a lease, so no two can wait for each other.
    """
    results: dict[str, Outcome] = {}
    waiting, pause = list(plants), _FIRST_PAUSE
    deadline = time.monotonic() + PATIENCE.total_seconds()
    while waiting:
        with ExitStack() as stack:
            held: list[tuple[Plant, Lease]] = []
            for plant in waiting:
                if lease := take_plant(workspace, plant):
                    held.append((plant, stack.enter_context(lease)))
                if len(held) == size:
                    break
            started = time.monotonic()
            done = _attempt(stage, work, held) if held else []
            if not held and time.monotonic() > deadline:
                busy = "another run is still working on this plant. Run again when it has ended."
                done = [Outcome(plant.id, stage, "failed", busy) for plant in waiting]
            if done:
                # On a full disk the outcome cannot be stored, but the caller still gets it.
                with suppress(SQLAlchemyError), workspace.db.write() as connection:
                    outcomes.record(connection, done)
        seconds = (time.monotonic() - started) / max(len(done), 1)
        for outcome in done:
            workspace.on_outcome(outcome, seconds)
        results |= {plant.id: Outcome(plant.id, stage) for plant, _ in held}
        results |= {outcome.plant: outcome for outcome in done}
        waiting = [plant for plant in waiting if plant.id not in results]
        if held:
            deadline = time.monotonic() + PATIENCE.total_seconds()
        elif waiting:
            if pause == _FIRST_PAUSE:
                log.info("Waiting for another task to finish with %s.", waiting[0].id)
            time.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_PAUSE)
    return [results[plant.id] for plant in plants]


def take_plant(workspace: Workspace, plant: Plant) -> Lease | None:
    """The lease under which a plant's data is changed; None while another run holds it."""
    return Lease.take(workspace.db, f"plant:{plant.id}")


def explain(error: Exception) -> str:
    """An exception in one line. Only a fault of heliowatch's own is logged with its traceback."""
    if isinstance(error, HeliowatchError | OSError):
        return str(error)
    log.error("Unexpected error", exc_info=error)
    return f"{type(error).__name__}: {error}"


def _attempt(stage: str, work: Callable[[Held], list[Outcome]], held: Held) -> list[Outcome]:
    try:
        return work(held)
    except Exception as error:
        if len(held) == 1:
            return [Outcome(held[0][0].id, stage, "failed", explain(error))]
    return [outcome for one in held for outcome in _attempt(stage, work, [one])]
