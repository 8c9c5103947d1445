"""Write drafted plants as a commented fleet.yaml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from heliowatch.ingest.draft.text import OPENING, comment, in_one_line
from heliowatch.ingest.headers.words import few

PLACE = ("latitude", "longitude", "timezone")


@dataclass
class PlantDraft:
    id: str
    place: dict[str, Any]
    """What is known or guessed of `PLACE`."""
    inverters: list[dict[str, Any]]
    """`dc_kw` is None where it is not known."""
    source: dict[str, Any] | None = None
    guessed: set[str] = field(default_factory=set)
    """The keys that are guesses, of the plant or of its inverters."""


def write(
    plants: Sequence[PlantDraft], shared: Mapping[str, Any] | None, left_out: Sequence[str]
) -> tuple[str, list[str]]:
    """The text, and what it still needs. `shared` is the source of plants without their own."""
    lines = [*OPENING, *(line for reason in left_out for line in comment(f"Left out {reason}"))]
    if shared:
        lines += ["plant_defaults:", "  sources:", f"    - {in_one_line(dict(shared))}", ""]
    lines += [
        "# dc_kw is the modules' rating. Add tilt and azimuth where you know them.",
        "plants:",
    ]
    needed: dict[str, list[str]] = {}
    for plant in plants:
        lines.append(f"  - id: {in_one_line(plant.id)}")
        for key in PLACE:
            if plant.place.get(key) in (None, ""):
                lines.append(f"    {key}:  # NEEDED")
                needed.setdefault(key, []).append(plant.id)
            else:
                lines.append(
                    f"    {key}: {in_one_line(plant.place[key])}"
                    + "  # GUESS" * (key in plant.guessed)
                )
        lines.append("    inverters:")
        for inverter in plant.inverters:
            known = {key: value for key, value in inverter.items() if value}
            entry = in_one_line({"id": None, "dc_kw": "NEEDED"} | known)
            is_guess = "dc_kw" in known and "dc_kw" in plant.guessed
            lines.append(f"      - {entry}" + "  # GUESS: dc_kw" * is_guess)
        if not all(inverter["dc_kw"] for inverter in plant.inverters):
            needed.setdefault("dc_kw", []).append(plant.id)
        if plant.source:
            lines += ["    sources:", f"      - {in_one_line(plant.source)}"]
    return "\n".join(lines) + "\n", [f"{key} of {few(ids, 5)}" for key, ids in needed.items()]
