"""Local days, and the fixed calendar on which models fall due."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from heliowatch.fleet import Plant
from heliowatch.util.errors import HeliowatchError

DAY = timedelta(days=1)
_EPOCH = date(1970, 1, 4)  # A Sunday.
_YEARS = range(1970, 2200)


def parse_day(text: str) -> date:
    """A user's day. A mistyped year would have a scan walk through centuries."""
    try:
        day = datetime.strptime(text, "%Y-%m-%d").date()
    except ValueError:
        raise HeliowatchError(
            f"{text!r} is not a day of the calendar. Write one like 2025-02-28."
        ) from None
    if day.year not in _YEARS:
        raise HeliowatchError(f"{text!r} is not between the years {_YEARS[0]} and {_YEARS[-1]}.")
    return day


def last_complete_day(plant: Plant, now: datetime) -> date:
    """The plant's yesterday, at an instant with a zone."""
    return now.astimezone(ZoneInfo(plant.timezone)).date() - DAY


def check_ended(day: date, plants: Iterable[Plant], now: datetime) -> None:
    """Refuse a day that has ended at none of the plants."""
    latest = max((last_complete_day(plant, now) for plant in plants), default=day)
    if day > latest:
        raise HeliowatchError(f"{day} has not ended; the last complete day is {latest}.")


def days_between(first: date, last: date) -> list[date]:
    """Both ends included."""
    return [first + count * DAY for count in range((last - first).days + 1)]


def midnight(plant: Plant, day: date) -> datetime:
    """The start of a day, in the plant's zone."""
    return datetime.combine(day, time(), ZoneInfo(plant.timezone))


def last_due_day(day: date, every: int) -> date:
    """The latest day of the calendar that is not after `day`."""
    return day - (day - _EPOCH).days % every * DAY


def is_held_out(day: date) -> bool:
    """Every third day, so that a day kept from one model is kept from the next one too."""
    return (day - _EPOCH).days % 3 == 0


def parse_month(text: str) -> date:
    """The first day of a month that is written like 2025-04."""
    try:
        return parse_day(f"{text}-01")
    except HeliowatchError:
        raise HeliowatchError(f"{text!r} is not a month. Write one like 2025-04.") from None


def month_end(day: date) -> date:
    return (day.replace(day=28) + 4 * DAY).replace(day=1) - DAY


def months_between(first: date, last: date) -> list[date]:
    """The first day of every month that the period reaches into."""
    numbers = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    return [date(number // 12, number % 12 + 1, 1) for number in numbers]
