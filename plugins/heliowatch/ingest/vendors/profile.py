"""Vendor profiles: what a vendor's headers leave unsaid. They are the YAML files in profiles/."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Literal

import yaml

from heliowatch.domain.units import parse_unit
from heliowatch.ingest.headers.meanings import DAILY, METER, PHASE, Meaning, split_unit
from heliowatch.util.section import Section

_RANKS = {"meter": METER, "phase": PHASE, "daily": DAILY}


class Profile(Section):
    name: str
    match: str
    """A regular expression that the rows above the samples contain, their cells joined by tabs."""
    columns: dict[str, str | None] = {}
    """A header's pattern to `signal [default unit] [meter|phase|daily]`, or null to leave it out.

    A pattern may go on to the rows below the header, after line breaks, and may capture
    `device`. `#` in a signal counts the device's inputs. Other headers are read as plain words.
    """
    extends: str | None = None
    """The name of a profile whose columns follow these."""
    device_row: int | None = None
    """The row with the devices' names, counted from the header."""
    block: str | None = None
    """The pattern of a line that begins one device's own table; it captures `device`."""
    stamps: Literal["start", "end"] = "start"
    day_first: bool | None = None
    """The vendor's habit, used where nothing else settles it."""
    year_first: bool = False
    """Whether 24-05-13 is in 2024."""
    counter_fills_power: bool = False
    """The inverter is its own logger, so a counter that stands still means no output."""

    def meaning(self, stack: Sequence[str]) -> Meaning | None:
        """What a column is, from its header and the cells below; None if the profile is silent."""
        for pattern, target in self.columns.items():
            text = "\n".join(stack) if r"\n" in pattern else stack[0]
            if found := re.fullmatch(pattern, text, re.IGNORECASE):
                signal, *more = (target or " ").split(" ")
                return Meaning(
                    signal,
                    device=found.groupdict().get("device") or "",
                    unit=split_unit(stack[0].removesuffix("[A]"))[1],  # SMA's input A
                    usual_unit=next(filter(None, map(parse_unit, more)), None),
                    rank=sum(_RANKS.get(word, 0) for word in more),
                )
        return None


PLAIN = Profile(name="", match="")


@cache
def profiles() -> list[Profile]:
    folder = files(__package__) / "profiles"
    found = sorted(folder.iterdir(), key=lambda entry: entry.name)
    loaded = [Profile(**yaml.safe_load(entry.read_text("utf-8"))) for entry in found]
    columns = {profile.name: profile.columns for profile in loaded}
    return [
        p.model_copy(update={"columns": p.columns | columns[p.extends]}) if p.extends else p
        for p in loaded
    ]


def find_profile(head: Sequence[Sequence[str]], name: str = "") -> Profile:
    """By the rows above the samples, unless the file's format has named it."""
    if name:
        return next(profile for profile in profiles() if profile.name == name)
    text = "\n".join("\t".join(row)[:4000] for row in head if any(row))
    return next((p for p in profiles() if re.search(p.match, text, re.IGNORECASE)), PLAIN)
