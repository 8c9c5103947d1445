"""The heat map of inverters by day, and the self-organising map's calibration map."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliowatch.util import wording

SHADES = {
    "healthy": "Healthy",
    "loss-1": "Incident: under 5% lost",
    "loss-2": "5 to 15%",
    "loss-3": "15 to 50%",
    "loss-4": "Over 50%",
    "unassessed": "Not assessed",
}


class Stretch(NamedTuple):
    """Neighbouring days that look alike, drawn as one so that a year stays a small page."""

    shade: str
    days: int
    last: date
    note: str


def heat_map(
    assessments: pd.DataFrame, devices: Sequence[str], days: Sequence[date]
) -> dict[str, list[Stretch]]:
    """For each device, its days in order, shaded by the share of the expected energy lost."""
    share = (assessments["lost_kwh"] / assessments["expected_kwh"]).fillna(0).to_numpy()
    # An open incident carries on through a day without data, of which nothing is known.
    unknown = assessments["energy_kwh"].isna() & (share == 0)
    unassessed = (assessments["status"] == "not_assessed") | unknown
    shades = np.select(
        [unassessed, assessments["status"] == "healthy", share < 0.05, share < 0.15, share < 0.5],
        ["unassessed", "healthy", "loss-1", "loss-2", "loss-3"],
        "loss-4",
    )
    causes = assessments["cause"].mask(unknown & (assessments["status"] == "incident"), "no data")
    columns = (assessments["device"], assessments["day"], causes, assessments["reason"])
    cells = {
        (device, day): (shade, wording.words(cause) or reason or SHADES[shade].lower())
        for shade, device, day, cause, reason in zip(
            *(one.tolist() for one in (shades, *columns)), strict=True
        )
    }
    rows: dict[str, list[Stretch]] = {device: [] for device in devices}
    for device, row in rows.items():
        looks = [cells.get((device, day), ("blank", "not scanned")) for day in days]
        start = 0
        for (shade, note), alike in groupby(looks):
            count = len(list(alike))
            first, last = days[start], days[start + count - 1]
            when = f"{wording.day(first, last)} to " * (count > 1) + wording.day(last)
            row.append(Stretch(shade, count, last, f"{when}: {note}"))
            start += count
    return rows


class Hexagons(NamedTuple):
    """SVG path data, in the map's own units."""

    view_box: str
    shades: dict[str, str]
    """By class: unused, usual-1 (rare) to usual-3 (common), and faulty."""
    visited: str
    faults: list[str]
    is_that_days: bool = True
    """False for a later map, shown in place of one that was pruned."""


def hexagons(cells: pd.DataFrame, visited: np.ndarray) -> Hexagons:
    """`cells` is `calibration_map`'s frame; `visited` holds the rows on which a day fell."""
    faulty = ~cells["label"].isin(["", "nominal"])
    # 1 is a cell's share if the healthy samples were spread evenly.
    use = cells["nominal"] * len(cells)
    shade = np.select(
        [faulty, use == 0, use < 0.75, use < 1.5],
        ["faulty", "unused", "usual-1", "usual-2"],
        "usual-3",
    )
    x, y = cells["x"] - cells["x"].min(), cells["y"] - cells["y"].min()
    centres = np.array([f"M{a:.2f},{b:.2f}" for a, b in zip(x, y, strict=True)])
    outline = "m0-.55l.47.27v.56l-.47.27-.47-.27v-.56z"
    rows = np.unique(visited[visited < len(cells)]).astype(int)
    return Hexagons(
        view_box=f"-.6 -.6 {x.max() + 1.2:.1f} {y.max() + 1.2:.1f}",
        shades={name: outline.join([*centres[shade == name], ""]) for name in np.unique(shade)},
        visited="h0".join([*centres[rows], ""]),
        faults=sorted(set(cells["label"][faulty])),
    )
