"""Write a survey of exports as a commented fleet.yaml."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd
import yaml

from heliowatch.ingest.draft.components import draft_components
from heliowatch.ingest.draft.settings import ClockCheck, draft_clock, draft_unit
from heliowatch.ingest.draft.site import Site, guess_site
from heliowatch.ingest.draft.survey import Group

_PEAK_SHARE = 0.87
"""Of the modules' rating, what an inverter typically reaches on a good day."""
STAND_IN = (
    "a stand-in that has the same hours of sun. It may be far off and cause false warnings, "
    "so put in the true place"
)
OPENING = (
    "# Written by `heliowatch init`. Check every line that says GUESS.",
    "storage: lake  # samples, models and incidents; a folder or a URL such as s3://bucket/lake",
    "",
    # No space follows these marks, so that deleting the mark alone leaves valid YAML.
    "#alerts:  # sent by the nightly DAG, through an Airflow connection",
    "#  - {channel: email, to: [ops@example.org], conn_id: smtp_default, min_severity: 2}",
    "#airflow_url: http://127.0.0.1:8080  # where people reach Airflow, for links in alerts",
    "",
)


@dataclass(frozen=True)
class Draft:
    text: str
    guessed: list[str]
    needed: list[str]
    """What must be filled in before a scan."""
    subject: str
    """What it was drafted from, such as "3 file(s)"."""
    period: tuple[date, date] | None = None
    """The first and last day with data, where they are known."""


class _Section(NamedTuple):
    """A plant's lines, what they guess, and what they still need."""

    lines: list[str]
    guessed: list[str]
    needed: list[str]


def write_draft(
    plants: Mapping[str, list[Group]],
    left_out: list[str],
    prefix: str,
    given: Mapping[str, Any],
    check_clock: ClockCheck,
) -> Draft:
    """`given` is what is known of the site; `prefix` leads from fleet.yaml to the exports."""
    lines, guessed, needed = [*OPENING, "plants:"], list[str](), list[str]()
    for name, groups in plants.items():
        own, guesses, needs = _plant(name, groups, prefix, given, check_clock)
        lines += own
        guessed += guesses
        needed += [f"{name}: {need}" if len(plants) > 1 else need for need in needs]
    lines += [line for reason in left_out[:20] for line in comment(f"Left out {reason}")]
    outputs = [(n, rows) for own in plants.values() for g in own for n, rows in g.outputs.items()]
    times = pd.concat(rows.dropna(subset="power_ac")["timestamp"] for _, rows in outputs)
    first, last = times.min().date(), times.max().date()
    subject = f"{len(plants)} plant(s) and {len(dict(outputs))} file(s), {first} to {last}"
    return Draft("\n".join([*lines, ""]), [*dict.fromkeys(guessed)], needed, subject, (first, last))


def _plant(
    name: str, groups: list[Group], prefix: str, given: Mapping[str, Any], check_clock: ClockCheck
) -> _Section:
    unit_reasons = [draft_unit(group) for group in groups]
    samples = pd.concat([g.samples() for g in groups], ignore_index=True).dropna(subset="power_ac")
    site = guess_site(samples, given)
    section = _Section(
        [f"  - id: {_quoted(name)}  # GUESS from the files' paths; it heads every alert"],
        [f"the plant's id {name!r}, from the files' paths"],
        [],
    )
    _add_place(section, site, given)
    _add_devices(section, groups, samples)
    section.lines.append("    sources:")
    for group, unit_reason in zip(groups, unit_reasons, strict=True):
        if site:
            draft_clock(group, site, check_clock)
        _add_source(section, name, group, prefix, unit_reason)
    return section


def _add_place(section: _Section, site: Site | None, given: Mapping[str, Any]) -> None:
    lines, guessed, needed = section
    guesses = {key: v for key, v in (asdict(site) if site else {}).items() if key not in given}
    for key in ("latitude", "longitude", "timezone"):
        if key in given:
            lines.append(f"    {key}: {given[key]}")
        elif key in guesses:
            lines.append(f"    {key}: {guesses[key]}  # GUESS from the hours of production")
        else:
            lines.append(f"    {key}:  # NEEDED")
            needed.append(key)
    if guesses:
        guessed.append(f"{', '.join(f'{key} {v}' for key, v in guesses.items())}: {STAND_IN}")


def _add_devices(section: _Section, groups: list[Group], samples: pd.DataFrame) -> None:
    lines, guessed, needed = section
    lines += [
        "    # dc_kw is the modules' rating. Add tilt, azimuth and ac_kw where you know them.",
        "    # Ratings are compared with one another, so correct all of them or none.",
        "    inverters:",
    ]
    peaks = samples[samples["power_ac"] > 0].groupby("device")["power_ac"].quantile(0.995)
    devices = {device for group in groups for device in group.logged}
    components = draft_components(
        {name: set().union(*(group.logged.get(name, ()) for group in groups)) for name in devices}
    )
    for device in sorted(set(samples["device"]) - {one["id"] for one in components}):
        entry = f"      - {{id: {_quoted(device)}, dc_kw: "
        if device not in peaks:
            lines.append(f"{entry}NEEDED}}  # it never produced")
            needed.append(f"dc_kw of {device!r}")
        else:
            peak, rating = float(f"{peaks[device]:.4g}"), guess_rating(peaks[device])
            lines.append(f"{entry}{rating:.10g}}}  # GUESS from its peak of {peak:.10g} kW")
            guessed.append("each inverter's dc_kw, from its highest output")
    if components:
        lines.append(
            "    components:  # GUESS from their names and signals. Each needs its inverter"
        )
        lines += [f"      - {in_one_line(one)}" for one in components]
        guessed.append("the components, with each one's `parent` and `strings`")


def _add_source(section: _Section, name: str, group: Group, prefix: str, unit_reason: str) -> None:
    lines, guessed, _ = section
    lines += comment(f"{len(group.outputs)} file(s). {' '.join(group.notes)}", indent=6)
    lines.append(f"      - path: {_quoted(prefix + group.pattern)}")
    if group.device:
        lines.append(f"        device: {_quoted(group.device)}  # GUESS from the file names")
        guessed.append(f"{group.pattern}: the inverter {group.device!r} of the plant {name!r}")
    reasons = {"columns": "this column looks most like production", "units": unit_reason}
    reasons["site"] = "its files hold the rows of several sites"
    for key, value in group.settings.items():
        setting = f"{key}: {in_one_line(value)}"
        reason = reasons.get(key, "this makes its sunrise and sunset agree with the sun's")
        lines.append(f"        {setting}  # GUESS: {reason}")
        guessed.append(f"{group.pattern}: `{setting}`, as {reason}")
    shown = "^Not read|^Took" if unit_reason else "^Not read|^Took|`units`"
    guessed += [f"{group.pattern}: {note}" for note in group.notes if re.search(shown, note)]


def guess_rating(peak_kw: float) -> float:
    """The `dc_kw` that an inverter's peak output suggests, to two digits."""
    return float(f"{peak_kw / _PEAK_SHARE:.2g}")


def comment(text: str, indent: int = 0) -> Iterable[str]:
    """The text as lines of a YAML comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [f"{' ' * indent}# {line}" for line in textwrap.wrap(printable, 97 - indent)]


def in_one_line(value: object) -> str:
    """The value as YAML in flow style."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, width=10**6, sort_keys=False, allow_unicode=True
    )
    return text.strip()[1:-1]


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][\w./*-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)
