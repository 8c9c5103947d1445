"""A whole night's work as a process of its own, for tests to kill, starve or run twice."""

import multiprocessing
import sys
from datetime import UTC, datetime

from tests.support.scanning import day, results

from heliowatch.pipeline.delivery import waiting
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.nightly.ingest import ingest
from heliowatch.pipeline.nightly.scan import Request, expect, scan, score
from heliowatch.pipeline.nightly.upkeep import upkeep
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.training.retrain import retrain
from heliowatch.pipeline.workspace import Workspace

LAST = 7
KEYS = {"alerts": [{"channel": "slack"}], "compact_after_days": 1, "keep_models": 1}

# The slow imports are paid once, and a kill lands in the work and not in them.
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(
    ["great_expectations", "xgboost", "sklearn.tree", "alembic.command", "pvlib", __name__]
)


def start(config):
    process = _context.Process(target=work, args=(config,))
    process.start()
    return process


def work(config):
    """Exits with 1, and before any message is queued, if a stage fails."""
    workspace = Workspace.open(config)
    plants, request = workspace.plants(), Request(day(LAST), day(0), live=True)
    for stage in (
        lambda: ingest(workspace, plants),
        lambda: validate(workspace, plants),
        lambda: retrain(workspace, plants, datetime.now(UTC), day(0)),
        lambda: expect(workspace, plants, request),
        lambda: score(workspace, plants, request, workspace.fleet.detectors),
        lambda: scan(workspace, plants, request),
        lambda: upkeep(workspace, plants),
    ):
        if failed := [outcome.message for outcome in stage() if outcome.state == "failed"]:
            sys.exit(failed[0])
    queue_messages(workspace)


def everything(config):
    workspace = Workspace.open(config)
    messages = [message.subject for _, message in waiting(workspace)]
    found = results(workspace) | {"messages": messages}
    workspace.close()
    return found
