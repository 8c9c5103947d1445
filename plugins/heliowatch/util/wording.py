"""Numbers, days and sentences as messages, charts, the page and the report write them."""

from collections.abc import Sequence
from datetime import date

LEAST = 0.05
"""`number` writes anything smaller as 0."""


def number(value: float) -> str:
    """Whole from ten up, and to one decimal below."""
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{value:.1f}".removesuffix(".0")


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


def words(key: str) -> str:
    return key.replace("_", " ")


def sentence(text: str) -> str:
    """With a capital and a full stop. A name such as inv07 or data.csv keeps its case."""
    text = text.strip()
    if text.partition(" ")[0].rstrip(",:;").isalpha():
        text = text[0].upper() + text[1:]
    return text + ("" if not text or text[-1] in ".?!" else ".")
