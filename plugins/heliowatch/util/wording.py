"""Numbers, days and sentences as messages, charts, the page and the report write them."""

import math
from collections.abc import Sequence
from datetime import date
from typing import TypeGuard

LEAST = 0.05
"""`number` writes anything smaller as 0."""
UNKNOWN = "unknown"


def number(value: float) -> str:
    """Whole from ten up, and to one decimal below."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:z.1f}".removesuffix(".0")


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def energy(kwh: float | None) -> str:
    """As in "310 kWh", "9,480 kWh", "12.4 MWh" and "208 MWh"."""
    if not known(kwh):
        return UNKNOWN
    if abs(kwh) < 9_999.5:
        return f"{number(kwh)} kWh"
    return (
        f"{_three_digits(kwh / 1e3)} MWh" if abs(kwh) < 1e7 else f"{_three_digits(kwh / 1e6)} GWh"
    )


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


def money(amount: float, currency: str) -> str:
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
