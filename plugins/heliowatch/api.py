"""The Python API, for notebooks and for a team's own detectors.

`config` is the path of fleet.yaml; HELIOWATCH_CONFIG by default. Tables have the columns of
`heliowatch export`.
"""

from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from heliowatch.airflow.workspace import open_workspace
from heliowatch.detectors.contract import Detector, Scores
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.pipeline.calendar import parse_day
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries import export
from heliowatch.util.errors import HeliowatchError

__all__ = [
    "Detector",
    "HeliowatchError",
    "History",
    "Model",
    "Readings",
    "Scores",
    "days",
    "incidents",
    "run",
    "scores",
]


def run(first: date | str, last: date | str, *, config: str | Path | None = None) -> pd.DataFrame:
    """As `heliowatch run`. Gives each plant's and stage's `state`: ok, warning or failed."""
    period = _day(first), _day(last)
    with closing(open_workspace(config)) as workspace:
        outcomes = replay(workspace, workspace.plants(), *period)
    rows = [(one.plant, one.stage, one.state, one.message) for one in outcomes]
    return pd.DataFrame(rows, columns=["plant", "stage", "state", "message"])


def incidents(*, config: str | Path | None = None) -> pd.DataFrame:
    """Every incident that has not been withdrawn."""
    with closing(open_workspace(config)) as workspace:
        found = export.find_incidents(workspace, workspace.plants())
        rows = list(export.incident_rows(found))
    return pd.DataFrame(rows, columns=export.INCIDENT_COLUMNS)


def days(plant: str, *, config: str | Path | None = None) -> pd.DataFrame:
    """Each inverter-day's status, energy and performance ratio."""
    with closing(open_workspace(config)) as workspace:
        rows = list(export.day_rows(workspace, [workspace.plant(plant)]))
    return pd.DataFrame(rows, columns=export.DAY_COLUMNS)


def scores(plant: str, *, config: str | Path | None = None) -> pd.DataFrame:
    """Every daily value of every detector, a row for each."""
    with closing(open_workspace(config)) as workspace:
        rows = list(export.score_rows(workspace, [workspace.plant(plant)]))
    return pd.DataFrame(rows, columns=export.SCORE_COLUMNS)


def _day(value: date | str) -> date:
    """Notebooks hold days as text and as Timestamps too."""
    return parse_day(str(value.date() if isinstance(value, datetime) else value))
