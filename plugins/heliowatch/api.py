"""The Python API, for notebooks and for a team's own detectors.

`config` is the path of fleet.yaml; HELIOWATCH_CONFIG by default. Tables have the columns of
`heliowatch export`.
"""

from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from typing import get_args

import pandas as pd

from heliowatch.airflow.workspace import open_workspace
from heliowatch.detectors.contract import Detector, Scores
from heliowatch.domain.learning import History, Model
from heliowatch.domain.readings import Readings
from heliowatch.pipeline.calendar import days_between, parse_day
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.queries import export
from heliowatch.pipeline.queries.months import MONTH_COLUMNS, Level
from heliowatch.pipeline.samples import Samples
from heliowatch.storage.ids.translation import current_rows
from heliowatch.storage.lake import to_frame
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
    "months",
    "run",
    "samples",
    "scores",
]


def run(first: date | str, last: date | str, *, config: str | Path | None = None) -> pd.DataFrame:
    """As `heliowatch run`. Returns a row for each `plant` and `stage`, with a `message`.

    Its `state` is ok, warning or failed. Both days are the plants' local ones, and included.
    """
    period = _day(first), _day(last)
    with closing(open_workspace(config)) as workspace:
        outcomes = replay(workspace, workspace.plants(), *period)
    rows = [(one.plant, one.stage, one.state, one.message) for one in outcomes]
    return pd.DataFrame(rows, columns=["plant", "stage", "state", "message"])


def incidents(*, config: str | Path | None = None) -> pd.DataFrame:
    """A row for each incident that has not been withdrawn, with its reviews applied.

    `lost_kwh` is its whole loss, `lost_money` that in `currency`, and `severity` is from 1 to 4.
    """
    with closing(open_workspace(config)) as workspace:
        found = export.find_incidents(workspace, workspace.plants())
        rows = list(export.incident_rows(found))
    return pd.DataFrame(rows, columns=export.INCIDENT_COLUMNS)


def days(plant: str, *, config: str | Path | None = None) -> pd.DataFrame:
    """A row for each scanned inverter-day: its status, energies in kWh and performance ratios.

    The ratios are fractions, and an unknown value is NaN.
    """
    with closing(open_workspace(config)) as workspace:
        rows = list(export.day_rows(workspace, [workspace.plant(plant)]))
    return pd.DataFrame(rows, columns=export.DAY_COLUMNS)


def scores(plant: str, *, config: str | Path | None = None) -> pd.DataFrame:
    """Every daily value of every detector, a row for each."""
    with closing(open_workspace(config)) as workspace:
        rows = list(export.score_rows(workspace, [workspace.plant(plant)]))
    return pd.DataFrame(rows, columns=export.SCORE_COLUMNS)


def months(
    plant: str | None = None, by: Level = "inverter", *, config: str | Path | None = None
) -> pd.DataFrame:
    """A row for each month of an `inverter`, a `plant` or the `fleet`; of all plants by default.

    Energies are in kWh, insolation in kWh/m², and ratios and availabilities are fractions.
    """
    if by not in get_args(Level):
        raise HeliowatchError(f"by: {by!r} is not one of {', '.join(get_args(Level))}.")
    with closing(open_workspace(config)) as workspace:
        plants = workspace.plants(None if plant is None else [plant])
        rows = list(export.month_rows(workspace, plants, by=by))
    return pd.DataFrame(rows, columns=MONTH_COLUMNS)


def samples(
    plant: str, first: date | str, last: date | str, *, config: str | Path | None = None
) -> pd.DataFrame:
    """The validated samples of those local days: `timestamp` in UTC, `device` and the signals.

    Each time starts its interval. Signals are in their canonical units, such as kW and W/m².
    """
    period = _day(first), _day(last)
    if period[0] > period[1]:
        raise HeliowatchError(f"the period ends on {period[1]}, before it starts on {period[0]}.")
    with closing(open_workspace(config)) as workspace:
        found = workspace.plant(plant)
        tables = Samples(workspace, found).tables(days_between(*period))
    return current_rows(to_frame(tables.values()), found.current_ids)


def _day(value: date | str) -> date:
    """Notebooks hold days as text and as Timestamps too."""
    return parse_day(str(value.date() if isinstance(value, datetime) else value))
