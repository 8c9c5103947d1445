"""CSV files, with the columns of `heliowatch export`."""

import io
from collections.abc import Iterator, Sequence
from datetime import date

from fastapi import Response
from fastapi.responses import StreamingResponse

from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Plant
from heliowatch.pipeline.queries import export
from heliowatch.pipeline.queries.months import MONTH_COLUMNS, Level
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace

_ROWS_AT_ONCE = 10_000


def incidents_csv(workspace: Workspace, incidents: Sequence[ShownIncident]) -> Response:
    text = io.StringIO()
    export.write_csv(
        export.incident_rows(incidents, workspace.fleet), export.INCIDENT_COLUMNS, text
    )
    return _download("incidents.csv", iter([text.getvalue()]))


def days_csv(period: Period) -> Response:
    """Sent in parts, since a large plant's year has hundreds of thousands of rows."""
    days, step = period.days, max(1, _ROWS_AT_ONCE // len(period.plant.inverters))

    def parts() -> Iterator[str]:
        for start in range(0, len(days), step):
            part, text = days[start : start + step], io.StringIO()
            rows = export.day_rows(period.workspace, [period.plant], part[0], part[-1])
            export.write_csv(rows, export.DAY_COLUMNS, text)
            yield text.getvalue().partition("\n")[2] if start else text.getvalue()

    return _download("days.csv", parts())


def months_csv(
    workspace: Workspace, plants: Sequence[Plant], months: Sequence[date], by: Level
) -> Response:
    def parts() -> Iterator[str]:
        yield ",".join(MONTH_COLUMNS) + "\n"
        for month in months:
            text = io.StringIO()
            rows = export.month_rows(workspace, plants, month, month, by)
            export.write_csv(rows, MONTH_COLUMNS, text)
            yield text.getvalue().partition("\n")[2]

    return _download("months.csv", parts())


def _download(name: str, parts: Iterator[str]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return StreamingResponse(parts, headers=headers, media_type="text/csv")
