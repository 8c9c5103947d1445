"""Replaying a period: every stage of the nightly scan, with the plants spread over processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from datetime import date
from typing import Any

from heliowatch import detectors
from heliowatch.fleet import Plant
from heliowatch.pipeline.calendar import check_ended
from heliowatch.pipeline.ledger.views import create_views
from heliowatch.pipeline.nightly.ingest import Scope, fetch_all, ingest
from heliowatch.pipeline.nightly.scan import Request, scan
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.util.errors import HeliowatchError, Trouble

_PLANTS_AT_ONCE = 10
_BATCHES_PER_WORKER = 4
"""Enough that no worker is left alone with a long last batch."""
_Stage = Callable[[Workspace, Sequence[Plant], Request, Callable[[int], None]], list[Outcome]]
_worker: tuple[Workspace, Callable[[int], None]]


def replay(
    workspace: Workspace,
    plants: Sequence[Plant],
    first: date,
    last: date,
    workers: int = 1,
    on_days: Callable[[int], None] | None = None,
    fetched: bool = False,
) -> list[Outcome]:
    """Scan the period as the nights would have. `on_days` hears how many more days are done.

    `fetched` says that a task of its own has asked the web services.
    """
    if first > last:
        raise HeliowatchError(f"the period ends on {last}, before it starts on {first}.")
    request, report = Request(last, first), on_days or (lambda _: None)
    check_ended(first, plants, request.now)
    # A night goes on without such a detector. Here someone is at hand to mend its name.
    for name in workspace.fleet.detectors:
        if name not in detectors.NAMES:
            detectors.detector(name)
    create_views(workspace.db)
    if not (fetched or workspace.scratch):
        fetch_all(workspace, plants, Scope(last, first, request.now))
    workers = min(workers, len(plants))
    if workers <= 1:
        loaded = _load(workspace, plants, request, report)
        return loaded + scan(workspace, _ready(plants, loaded), request, report)

    # A forked process would inherit database connections and the libraries' threads.
    context = multiprocessing.get_context("spawn")
    days = context.Value("q", 0)
    setup = (
        days,
        workspace.fleet,
        workspace.storage_options,
        workspace.scratch,
        workspace.connections,
    )
    size = max(1, min(_PLANTS_AT_ONCE, len(plants) // (_BATCHES_PER_WORKER * workers)))
    reported = 0
    with ProcessPoolExecutor(workers, context, _start_worker, setup) as pool:

        def run(stage: _Stage, plants: Sequence[Plant]) -> list[Outcome]:
            nonlocal reported
            batches = [plants[start : start + size] for start in range(0, len(plants), size)]
            jobs = [pool.submit(_work, stage, batch, request) for batch in batches]
            pending = set(jobs)
            while pending:
                pending = wait(pending, 0.2, FIRST_COMPLETED).not_done
                done = days.get_obj().value
                report(done - reported)
                reported = done
            return [outcome for job in jobs for outcome in job.result()]

        try:
            # Every plant is validated before any is scanned, since a scan reads its neighbours.
            loaded = run(_load, plants)
            return loaded + run(scan, _ready(plants, loaded))
        except BrokenProcessPool:
            raise Trouble(
                "a worker was killed, perhaps for want of memory. Run again with fewer --jobs: "
                "the replay goes on where it stopped."
            ) from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _load(
    workspace: Workspace, plants: Sequence[Plant], request: Request, _: Callable[[int], None]
) -> list[Outcome]:
    scope = Scope(request.last, request.first, request.now)
    return [*ingest(workspace, plants, scope), *validate(workspace, plants)]


def _ready(plants: Sequence[Plant], outcomes: Sequence[Outcome]) -> list[Plant]:
    # `scan` looks at the stored outcomes, but a full disk may have kept these out.
    stuck = {outcome.plant for outcome in outcomes if outcome.state == "failed"}
    return [plant for plant in plants if plant.id not in stuck]


def _start_worker(days: Any, *workspace: Any) -> None:
    def count(done: int) -> None:
        with days.get_lock():
            days.value += done

    global _worker
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _worker = Workspace(*workspace), count


def _work(stage: _Stage, plants: Sequence[Plant], request: Request) -> list[Outcome]:
    workspace, count = _worker
    return stage(workspace, plants, request, count)


def _end_with_parent() -> None:
    """A worker left behind by a killed replay would go on renewing its lease."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
