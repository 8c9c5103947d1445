"""Numbers, days and sentences as messages, charts, the page and the report write them."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from typing import TypeGuard
from zoneinfo import ZoneInfo

LEAST = 0.05
"""`number` writes anything smaller as 0."""
UNKNOWN = "unknown"


def number(value: float) -> str:
    """Whole from ten up, and to one decimal below."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:z.1f}".removesuffix(".0")


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def energy(kwh: float | None) -> str:
    """As in "310 kWh" and "12,440 kWh": one unit, so that amounts can be compared and added."""
    return f"{number(kwh)} kWh" if known(kwh) else UNKNOWN


def power(kw: float) -> str:
    """As in "4.6 kW", "850 kW" and "1.25 MW"."""
    return f"{number(kw)} kW" if abs(kw) < 999.5 else f"{_three_digits(kw / 1e3)} MW"


def percent(fraction: float | None, decimals: int = 1) -> str:
    """Only the whole is written as 100%, so that rounding hides no downtime."""
    if not known(fraction):
        return UNKNOWN
    if abs(fraction - 1) < 1e-9:
        return "100%"
    shown = min(fraction, 1 - 0.1 ** (decimals + 2)) if fraction < 1 else fraction
    return f"{shown:z.{decimals}%}"


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def money(amount: float | None, currency: str) -> str:
    if not known(amount):
        return UNKNOWN
    text = f"{amount:,.0f}" if abs(amount) >= 9.995 else f"{amount:.2f}"
    return f"{text} {currency}".strip()


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def some(names: Sequence[str], most: int) -> str:
    """As in "a, b and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def day(value: date, beside: date | None = None) -> str:
    """As in "12 May 2025"; the year is left out if it is that of `beside`."""
    year = "" if beside and beside.year == value.year else f" {value.year}"
    return f"{value.day} {value:%b}{year}"


def month(value: date) -> str:
    return f"{value:%B %Y}"


def words(key: str) -> str:
    return key.replace("_", " ")


def cause(key: str) -> str:
    """A cause of loss, as a label."""
    return "Planned work" if key == "planned" else words(key).capitalize()


def sentence(text: str) -> str:
    """With a capital and a full stop. A name such as inv07 or data.csv keeps its case."""
    text = text.strip()
    if text.partition(" ")[0].rstrip(",:;").isalpha():
        text = text[0].upper() + text[1:]
    return text + ("" if not text or text[-1] in ".?!" else ".")


def span(start: datetime, end: datetime, zone: str) -> str:
    """As in "12 May 2025, 08:00 to 12:30", in local time."""
    start, end = (one.astimezone(ZoneInfo(zone)) for one in (start, end))
    later = f"{day(end)}, " * (start.date() != end.date())
    return f"{day(start)}, {start:%H:%M} to {later}{end:%H:%M}"
