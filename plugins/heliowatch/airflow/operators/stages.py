"""One operator for each stage of the pipeline."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException

from heliowatch.airflow.operators.late import late_deadline
from heliowatch.airflow.operators.run_store import run_workspace
from heliowatch.airflow.runs import day_param, ingest_scope, is_live, period, scan_request
from heliowatch.util import wording
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.fleet import Plant
    from heliowatch.pipeline.workspace import Workspace
    from heliowatch.storage.records.outcomes import Outcome

_FINISHED = "finished_plants"
_PLANTS_NAMED_IN_AN_ERROR = 5
_LEVELS = {"ok": logging.INFO, "warning": logging.WARNING, "failed": logging.ERROR}


class StageOperator(BaseOperator):
    """Runs a stage on `plants` (ids; all by default), and returns how many ended in each state.

    If the stage fails for a plant, the task fails, but only after the other plants are done.
    With `loaded_by`, the id of an earlier stage's task, it takes only the plants that that task
    finished: samples that could not be stored would otherwise pass for a communication loss.
    """

    template_fields = ("plants",)
    ui_color = "#fde9b8"

    def __init__(
        self, *, plants: list[str] | None = None, loaded_by: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.plants = plants
        self.loaded_by = loaded_by

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        raise NotImplementedError

    def execute(self, context: Context) -> dict[str, int]:
        task, ids = context["ti"], self.plants
        if self.loaded_by:
            ids = task.xcom_pull(self.loaded_by, key=_FINISHED, map_indexes=task.map_index)
            if not ids:
                self.log.warning("Nothing to do: %s finished no plant.", self.loaded_by)
                return {}
        with run_workspace(context) as workspace:
            plants, started = workspace.plants(ids), time.monotonic()
            self.log.info("Starting on %s.", wording.count(len(plants), "plant"))
            workspace.on_outcomes = self._log_outcomes
            outcomes = self.stage(workspace, plants, context)
        self._log_summary(plants, outcomes, time.monotonic() - started)
        stuck = {outcome.plant for outcome in outcomes if outcome.state == "failed"}
        task.xcom_push(_FINISHED, sorted({outcome.plant for outcome in outcomes} - stuck))
        if failed := [f"{o.plant}: {o.message}" for o in outcomes if o.state == "failed"]:
            examples = "; ".join(failed[:_PLANTS_NAMED_IN_AN_ERROR])
            from heliowatch.pipeline.stage import TimedOut

            # A retry would hang again, while the other plants' warnings wait for this task.
            hung = all(isinstance(one, TimedOut) for one in outcomes if one.state == "failed")
            error = AirflowFailException if hung else HeliowatchError
            raise error(f"{len(stuck)} of the plants failed. {examples}")
        return dict(Counter(outcome.state for outcome in outcomes))

    def _log_outcomes(
        self, done: Sequence[Outcome], seconds: float, findings: Mapping[str, str] | None = None
    ) -> None:
        for one in done:
            text = " ".join(filter(None, [(findings or {}).get(one.plant), one.message])) or "Done."
            self.log.log(
                _LEVELS[one.state], "%s, %s (%.1f s): %s", one.plant, one.stage, seconds, text
            )

    def _log_summary(self, plants: list[Plant], outcomes: list[Outcome], seconds: float) -> None:
        failed = {outcome.plant for outcome in outcomes if outcome.state == "failed"}
        warned = {outcome.plant for outcome in outcomes if outcome.state == "warning"} - failed
        self.log.info(
            "Finished %s in %.1f s: %d with a warning, %d failed.",
            wording.count(len(plants), "plant"),
            seconds,
            len(warned),
            len(failed),
        )


class IngestOperator(StageOperator):
    """Reads what is new or changed in each source into the lake."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.ingest import ingest

        return ingest(workspace, plants, ingest_scope(context))


class ValidateOperator(StageOperator):
    """Checks new samples with Great Expectations, and rejects the values that fail."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.validate import validate

        return validate(workspace, plants)


class ExpectOperator(StageOperator):
    """Works out the expected production once, for the tasks that score and warn of these plants."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.scan import expect

        return expect(workspace, plants, scan_request(context))


class _ScoreOperator(StageOperator):
    detector: str

    def detectors(self, workspace: Workspace) -> list[str]:
        return [self.detector]

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.scan import score

        names = [name for name in self.detectors(workspace) if name in workspace.fleet.detectors]
        if not names:
            self.log.info("Nothing to score: fleet.yaml lists none of this task's detectors.")
        request = scan_request(context)

        def log(done: Sequence[Outcome], seconds: float) -> None:
            scored = [workspace.plant(one.plant) for one in done if one.state == "ok"]
            notes = {
                one.id: f"Scores are current up to {request.period(one)[1]}." for one in scored
            }
            self._log_outcomes(done, seconds, notes)

        workspace.on_outcomes = log
        return score(workspace, plants, request, names)


class SomKpiOperator(_ScoreOperator):
    """Scores the run's days with the self-organising map's KPI."""

    detector = "som_kpi"


class DualBaselineOperator(_ScoreOperator):
    """Scores the run's days against the upper and lower baselines."""

    detector = "dual_baseline"


class OtherDetectorsOperator(_ScoreOperator):
    """Scores the run's days with the fleet's remaining detectors."""

    def detectors(self, workspace: Workspace) -> list[str]:
        apart = (SomKpiOperator.detector, DualBaselineOperator.detector)
        return [name for name in workspace.fleet.detectors if name not in apart]


class WarnOperator(StageOperator):
    """Turns the evidence into incidents, after scoring whatever is still unscored.

    It leaves the plants whose data is late to a `LateDataSensor`, if one follows it.
    """

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.airflow.operators.scan_log import ScanLog
        from heliowatch.pipeline.nightly.late import scan_unless_late
        from heliowatch.pipeline.nightly.scan import scan

        found, request = ScanLog(workspace, [plant.id for plant in plants]), scan_request(context)
        workspace.on_outcomes = lambda done, each: self._log_outcomes(done, each, found.add(done))
        deadline = late_deadline(self, context)
        if deadline and request.live and datetime.now(UTC) < deadline:
            outcomes = scan_unless_late(workspace, plants, request, deadline)
        else:
            outcomes = scan(workspace, plants, request)
        self.log.info("%s", found.summary())
        if request.live:
            found.emit_metrics()
        return outcomes


class WatchOperator(StageOperator):
    """Looks at today's data for outages, and for plants whose data has stopped."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.watch.stage import watch

        # A run that starts late or is tried again looks at the present, which is what matters.
        now = datetime.now(UTC)
        if at := context["params"].get("at"):
            asked = datetime.fromisoformat(at)
            now = min(now, asked.replace(tzinfo=asked.tzinfo or UTC))
        return watch(workspace, plants, now) if is_live(context) else []


class RetrainOperator(StageOperator):
    """Trains the models that the next scan will need."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.training.retrain import retrain

        return retrain(workspace, plants, context["dag_run"].run_after, day_param(context, "day"))


class UpkeepOperator(StageOperator):
    """Prunes old models, and compacts and expires old samples."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.upkeep import upkeep

        return upkeep(workspace, plants)


class ReplayOperator(StageOperator):
    """`heliowatch run` over the run's `from` and `to`. Another try goes on where one stopped."""

    def stage(self, workspace: Workspace, plants: list[Plant], context: Context) -> list[Outcome]:
        from heliowatch.pipeline.nightly.replay import replay

        return replay(workspace, plants, *period(context), fetched=True)
