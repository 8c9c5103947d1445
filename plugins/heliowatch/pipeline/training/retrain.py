"""The weekly training, which spares the next scan the work."""

from collections.abc import Sequence
from datetime import date, datetime

from heliowatch.fleet import Plant
from heliowatch.pipeline import logbook
from heliowatch.pipeline.calendar import DAY, last_complete_day
from heliowatch.pipeline.nightly.rewind import drop_outdated, rewinds
from heliowatch.pipeline.samples import SampleFiles
from heliowatch.pipeline.stage import each_plant
from heliowatch.pipeline.threads import one_thread
from heliowatch.pipeline.training.lessons import with_reviews
from heliowatch.pipeline.training.models import Models
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.leases import Lease
from heliowatch.storage.records import checkpoints, manifest, progress, scores
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.registry import Catalogue


def retrain(
    workspace: Workspace, plants: Sequence[Plant], now: datetime, day: date | None = None
) -> list[Outcome]:
    """Train what is due on each plant's next day to scan, and try again what failed for it.

    A plant that was never scanned is trained for a first scan of `day`, by default its today.
    """
    files = SampleFiles(workspace)

    def work(plant: Plant, lease: Lease) -> Outcome:
        with lease.write() as connection:
            if manifest.first_stored_day(connection, plant.id) is None:
                return Outcome(plant.id, "retrain", "warning", "No samples to learn from yet.")
            stale = []
            if state := progress.read(connection, plant.id):
                due = state.next_day
                scores.forget(connection, {plant.id: due})
            else:
                due = day or last_complete_day(plant, now) + DAY
                rewind = rewinds(connection, workspace.index, [(plant, None)])[0]
                rewind.before_first_scan(due)
                stale = drop_outdated(connection, [rewind])
        workspace.registry.remove(stale)
        catalogue = Catalogue.read(workspace.db, {plant.id: due})[plant.id]
        entries = with_reviews(workspace, logbook.entries_of(workspace, [plant]))[plant.id]
        models = Models(workspace, plant, lease, catalogue, entries, files)
        try:
            versions = models.train_due(workspace.fleet.detectors, due, retry=True)
        except checkpoints.Damaged as damaged:
            why = f"{damaged} The next scan goes back before it, and trains what is due."
            return Outcome(plant.id, "retrain", "warning", why)
        fresh = [version for version in versions if version.due_on == due]
        if failed := [f"{one.name}: {one.reason}" for one in fresh if one.failed]:
            return Outcome(plant.id, "retrain", "failed", " ".join(failed))
        promoted = sum(version.promoted for version in fresh)
        done = f"{promoted} of {len(fresh)} models promoted" if fresh else "No model is due"
        return Outcome(plant.id, "retrain", "ok", f"{done} for {due}.")

    with one_thread(workspace.fleet.detectors):
        return each_plant(workspace, plants, "retrain", work)
