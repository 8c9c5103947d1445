"""CSV files, with the columns of `heliowatch export`."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse

from heliowatch.alerts.shown import ShownIncident
from heliowatch.alerts.visits import Visit
from heliowatch.fleet import Plant
from heliowatch.pipeline.queries import export
from heliowatch.pipeline.queries.incidents import Filter
from heliowatch.pipeline.queries.months import MONTH_COLUMNS, Level
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.queries.visits import VISIT_COLUMNS, visit_rows
from heliowatch.pipeline.workspace import Workspace

_ROWS_AT_ONCE = 10_000


def incidents_csv(incidents: Sequence[ShownIncident], chosen: Filter) -> Response:
    text = export.csv_text(export.incident_rows(incidents), export.INCIDENT_COLUMNS)
    words = [
        *(chosen.plant or "fleet", chosen.device, "incidents", chosen.state, chosen.category),
        *(chosen.assignee, chosen.min_severity > 1 and f"severity {chosen.min_severity}"),
        *(chosen.first and f"from {chosen.first}", chosen.last and f"to {chosen.last}"),
    ]
    return _download(words, iter([text]))


def visits_csv(listed: Sequence[Visit], tag: str | None) -> Response:
    text = export.csv_text(visit_rows(listed), VISIT_COLUMNS)
    return _download([tag or "fleet", "visits"], iter([text]))


def days_csv(period: Period) -> Response:
    """Sent in parts, since a large plant's year has hundreds of thousands of rows."""
    days, step = period.days, max(1, _ROWS_AT_ONCE // len(period.plant.inverters))

    def parts() -> Iterator[str]:
        for start in range(0, len(days), step):
            part = days[start : start + step]
            rows = export.day_rows(period.workspace, [period.plant], part[0], part[-1])
            text = export.csv_text(rows, export.DAY_COLUMNS)
            yield text.partition("\n")[2] if start else text

    return _download([period.plant.id, "days", period.first, "to", period.last], parts())


def months_csv(
    workspace: Workspace, plants: Sequence[Plant], months: Sequence[date], by: Level
) -> Response:
    def parts() -> Iterator[str]:
        yield ",".join(MONTH_COLUMNS) + "\n"
        for month in months:
            rows = export.month_rows(workspace, plants, month, month, by)
            yield export.csv_text(rows, MONTH_COLUMNS).partition("\n")[2]

    period = dict.fromkeys(f"{month:%Y-%m}" for month in [*months[:1], *months[-1:]])
    name = plants[0].id if len(plants) == 1 else "fleet"
    return _download([name, "months", " to ".join(period), f"by {by}"], parts())


def attachment(words: Sequence[object], suffix: str) -> dict[str, str]:
    """The header that names a download after those of the words that are given."""
    name = re.sub(r"[\W_]+", "-", " ".join(str(word)[:40] for word in words if word)).strip("-")
    value = f'filename="{name}.{suffix}"'
    if not name.isascii():
        value = f"filename*=UTF-8''{quote(name)}.{suffix}"
    return {"Content-Disposition": f"attachment; {value}"}


def _download(words: Sequence[object], parts: Iterator[str]) -> Response:
    headers = attachment(words, "csv") | {"Cache-Control": "no-store"}
    return StreamingResponse(parts, headers=headers, media_type="text/csv")
