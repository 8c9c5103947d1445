"""When a logbook's lines begin and end."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.ingest.timestamps.dates import is_clock, parse_dates

_ENDS_WITH_CLOCK = re.compile(r"(?i)[ T]\d\d?(:\d\d)+(\.\d+)?( ?[ap]m)?$")


class Moment(NamedTuple):
    at: datetime
    whole_day: bool
    """Whether it was written without a time of day."""


def stamp(cells: Sequence[str], same_day_as: Sequence[str] = (), zone: str = "") -> str:
    """One text from a date and a time of day, which may stand in one column or two.

    `zone` is what the header says, and is added to a time that has none of its own.
    """
    days = [cell for cell in (*cells, *same_day_as) if cell and not is_clock(cell)]
    clocks = [cell for cell in cells if is_clock(cell)]
    if not any(cells) or not days:
        return " ".join(clocks)
    text = f"{days[0].removesuffix(' 00:00:00')} {clocks[0]}" if clocks else days[0]
    return f"{text} {zone}" if zone and _ENDS_WITH_CLOCK.search(text) else text


def moments(stamps: Sequence[str], zone: ZoneInfo, day_first: bool | None) -> list[Moment | None]:
    """None where there is no date. Raises AmbiguousDates."""
    dates = parse_dates(stamps, day_first)
    walls = dates.wall.tolist()
    # A workbook writes a bare date as midnight.
    all_midnight = all(wall.time() == time() for wall in walls if isinstance(wall, datetime))
    found: list[Moment | None] = []
    for text, wall, offset in zip(stamps, walls, dates.offset, strict=True):
        if not isinstance(wall, datetime) or not 1970 <= wall.year < 2200:
            found.append(None)
        elif np.isnan(offset):
            whole_day = wall.time() == time() and (all_midnight or ":" not in text)
            found.append(Moment(wall.replace(tzinfo=zone), whole_day))
        else:
            instant = (wall - timedelta(seconds=offset)).replace(tzinfo=UTC)
            found.append(Moment(instant.astimezone(zone), False))
    return found


def day_after(moment: datetime) -> datetime:
    return datetime.combine(moment.date() + timedelta(days=1), time(), moment.tzinfo)
