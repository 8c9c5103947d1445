"""What every part of fleet.yaml has in common."""

import difflib
import unicodedata
import zoneinfo
from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Unknown keys are refused, since a misspelt one would silently do nothing."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


def suggest(word: str, choices: Iterable[str]) -> str:
    """A question that offers the nearest right spelling, or nothing if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def _printable(name: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in name):
        raise ValueError("a name cannot hold a line break or a control character")
    return name


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = suggest(name, zoneinfo.available_timezones())
        raise ValueError(f"not an IANA time zone.{near}") from None
    return name


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Zone = Annotated[str, AfterValidator(_known_zone)]
