"""The date part of a time stamp, and whether a file writes the day or the month first."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from heliowatch.util.errors import HeliowatchError

# How month names begin in English, German, French, Spanish, Italian, Portuguese, Dutch and Danish.
_MONTHS = [
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "de[cz]|dic",
]
_WEEKDAY = re.compile(r"^[a-z]+\.?,? (?=\d{4}|\d+\W+\w+\W+\d{2,4}$|[a-z]{3,})")
_SIX_DIGITS = re.compile(r"(\d\d)(\d\d)(\d\d)")
_NUMERIC = re.compile(r"(\d{1,4})([-./ ]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})\.?")

Day = dt.date | None


class AmbiguousDates(HeliowatchError):
    """The dates can be read with the day or with the month first."""

    def __init__(self, example: str, day_first: set[dt.date], month_first: set[dt.date]) -> None:
        super().__init__(
            f"cannot tell whether {example!r} has the day or the month first. Set `day_first` to "
            "true or false for this source (`heliowatch read` takes --day-first or --month-first)."
        )
        self.day_first, self.month_first = day_first, month_first


@lru_cache(maxsize=4096)
def possible_days(text: str) -> tuple[Day, Day, Day]:
    """What a date means if days, months or two-digit years come first."""
    if six := _SIX_DIGITS.fullmatch(text):
        return _date(six[3], six[2], six[1]), None, _date(*six.groups())
    plain = unicodedata.normalize("NFKD", text.lower())
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = _WEEKDAY.sub("", re.sub("[年月]", "-", plain).strip(" ,日"))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", plain):
        return (_date(*compact.groups()),) * 3
    if numeric := _NUMERIC.fullmatch(plain):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            return (_date(first, second, third),) * 3
        return _date(third, second, first), _date(third, first, second), _date(first, second, third)
    words = re.findall(r"[a-z]{3,}", plain)
    numbers = re.findall(r"\d+", plain)
    if len(words) == 1 and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        for month, begins in enumerate(_MONTHS, 1):
            if re.match(begins, words[0]):
                return (_date(year, str(month), day),) * 3
    return None, None, None


def _date(year: str, month: str, day: str) -> Day:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (
            dt.date(century + int(year), int(month), int(day)) if century or year > "19" else None
        )
    except ValueError:
        return None


def day_in_name(name: str) -> Day:
    """The day that a file or sheet is named for. With a time after it, it is that of the export."""
    base = re.split(r"[/\\]", name)[-1]
    found = re.findall(r"(?<!\d)(20\d\d)([-_.]?)(\d\d)\2(\d\d)(?![-_ T]?\d\d)", base)
    return _date(found[0][0], *found[0][2:]) if len(found) == 1 else None


def settle(
    texts: Sequence[str], day_first: bool | None, continuous: bool = False
) -> tuple[list[Day], bool | None]:
    """Each text's day, and whether the day came first where that made a difference.

    `continuous` says that the texts come from a logger, whose days follow one another.
    """
    if not texts:
        return [], None
    by_day, by_month, by_year = map(list, zip(*map(possible_days, texts), strict=True))
    if by_day == by_month and by_day == by_year:
        return by_day, None
    if any(map(_SIX_DIGITS.fullmatch, texts)) and not any(by_month):
        return _of_six_digits(by_day, by_year, day_first)
    if day_first is None and _year_comes_first(by_year, [by_day, by_month], continuous):
        return by_year, None
    if by_day == by_month:
        return by_day, None
    day_first = _proven_order(texts, by_day, by_month, day_first)
    if day_first is None:
        example = next(t for t, d, m in zip(texts, by_day, by_month, strict=True) if d != m)
        day_first = _likely_order(example, _set(by_day), _set(by_month), continuous)
    return by_day if day_first else by_month, day_first


def _of_six_digits(
    by_day: list[Day], by_year: list[Day], day_first: bool | None
) -> tuple[list[Day], bool | None]:
    """Loggers write yymmdd, unless only ddmmyy gives dates that exist or follow one another."""
    latest = max((day.year for day in by_year if day), default=0)
    possible = by_year.count(None) <= by_day.count(None) and latest <= dt.date.today().year + 1
    by_day_fits = day_first or not possible or closer(_set(by_day), _set(by_year))
    return (by_day, True) if by_day_fits else (by_year, None)


def _year_comes_first(by_year: list[Day], others: list[list[Day]], continuous: bool) -> bool:
    unread = by_year.count(None)
    if any(days.count(None) < unread for days in others):
        return False
    rivals = [days for days in others if any(days) and days.count(None) == unread]
    return all(continuous and closer(_set(by_year), _set(days)) for days in rivals)


def _proven_order(
    texts: Sequence[str], by_day: list[Day], by_month: list[Day], given: bool | None
) -> bool | None:
    """Whether the day comes first, by the dates that exist in one order only; else `given`."""
    only_day = [t for t, d, m in zip(texts, by_day, by_month, strict=True) if d and not m]
    only_month = [t for t, d, m in zip(texts, by_day, by_month, strict=True) if m and not d]
    if only_day and only_month:
        raise HeliowatchError(
            f"{only_day[0]!r} has the day first and {only_month[0]!r} the month. Export it again."
        )
    if not (examples := only_day or only_month):
        return given
    if given == bool(only_month):
        raise HeliowatchError(f"{examples[0]!r} does not fit `day_first: {str(given).lower()}`.")
    return bool(only_day)


def _likely_order(
    example: str, by_day: set[dt.date], by_month: set[dt.date], continuous: bool
) -> bool:
    if continuous and (day_first := more_continuous(by_day, by_month)) is not None:
        return day_first
    if "." in example:  # nobody writes the month first with dots
        return True
    raise AmbiguousDates(example, by_day, by_month)


def more_continuous(by_day: set[dt.date], by_month: set[dt.date]) -> bool | None:
    """Whether reading the day first gives a run of days, rather than one day of each month."""
    return True if closer(by_day, by_month) else False if closer(by_month, by_day) else None


def closer(days: set[dt.date], others: set[dt.date]) -> bool:
    def neighbours(among: set[dt.date]) -> int:
        return sum(day + dt.timedelta(days=1) in among for day in among)

    return neighbours(days) > 2 * neighbours(others)


def _set(days: Iterable[Day]) -> set[dt.date]:
    return {day for day in days if day}
