"""`heliowatch check`: each plant's flaws in words, and what a repair could not recover."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from heliowatch.fleet import Plant
from heliowatch.pipeline.integrity.repair import fall_back, rebuild
from heliowatch.pipeline.integrity.survey import CHECKPOINTS, MODELS, Flaw, survey
from heliowatch.pipeline.nightly.ingest import Scope, ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.pipeline.stage import explain, take_plant
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.ids import renaming
from heliowatch.storage.records import manifest
from heliowatch.storage.records.manifest import Entry
from heliowatch.util.errors import HeliowatchError

_AREAS = {
    "raw": "raw rows",
    "samples": "samples",
    "rejected": "rejected values",
    MODELS: "models",
    CHECKPOINTS: "checkpoints",
}
_KINDS = {
    "missing": "are in the database but not in the lake",
    "damaged": "are damaged",
    "different": "in the lake are older or newer than those in the database",
    "unlisted": "are in the lake but not in the database",
}


@dataclass
class Report:
    plant: str
    found: list[str] = field(default_factory=list)
    remaining: list[str] = field(default_factory=list)
    """After a repair: what could not be recovered, or kept it from its end."""
    scan_from: date | None = None
    """After a repair: the first day that is to be scanned again."""


def check(workspace: Workspace, plants: Sequence[Plant], repair: bool = False) -> Iterator[Report]:
    """One report for each plant. Without `repair`, only a pending renaming is carried out."""
    for plant in plants:
        report = Report(plant.id)
        try:
            _check(workspace, plant, repair, report)
        except Exception as error:  # One plant's trouble does not stop the others.
            (report.remaining if repair else report.found).append(explain(error))
        yield report


def _check(workspace: Workspace, plant: Plant, repair: bool, report: Report) -> None:
    lease = take_plant(workspace, plant)
    if lease is None:
        raise HeliowatchError("A run is working on this plant. Check it again when that has ended.")
    with lease:
        # Or the history under its previous id would pass unchecked.
        renaming.before_storing(workspace.fleet, workspace.folder, workspace.db, plant, lease)
        flaws = survey(workspace, plant.id)
        report.found += _describe(flaws)
        if not repair:
            return
        with workspace.db.read() as connection:
            before = manifest.entries(connection, plant.id)
        days = rebuild(workspace, plant, lease, flaws)
        restart = fall_back(workspace, plant, lease, flaws)
    outcomes = ingest(workspace, [plant], Scope(days[-1], days[0])) if days else []
    outcomes += validate(workspace, [plant])
    report.remaining += [one.message for one in outcomes if one.state == "failed"]
    with workspace.db.read() as connection:
        after = manifest.entries(connection, plant.id)
        changed = manifest.changed_days(connection, [plant.id])[plant.id]
    report.remaining += _losses(flaws, before, after)
    report.scan_from = min(filter(None, [*changed, restart]), default=None) if flaws else None


def _describe(flaws: Iterable[Flaw]) -> Iterator[str]:
    def subject(flaw: Flaw) -> tuple[str, str, bool]:
        return flaw.area, flaw.kind, flaw.whole_month

    for (area, kind, whole_month), group in groupby(sorted(flaws, key=subject), subject):
        days = sorted({flaw.day for flaw in group})
        when = ", ".join(f"{day:%Y-%m}" for day in days) if whole_month else _spans(days)
        what = _AREAS.get(area) or f"curves of {area.partition('/')[2]}"
        yield f"The {what} of {when} {_KINDS[kind]}."


def _losses(
    flaws: Sequence[Flaw], before: dict[date, Entry], after: dict[date, Entry]
) -> list[str]:
    """A day that was behind in the lake, or gone from it, is whole if it is as it was."""
    lost, short, other = [], [], []
    absent = {flaw.day for flaw in flaws if flaw.area == "raw" and flaw.kind != "different"}
    for day in sorted({flaw.day for flaw in flaws if flaw.area == "raw"} & before.keys()):
        old, new = before[day], after[day]
        if old.has_raw_rows and not new.has_raw_rows:
            lost.append(day)
        elif new.rows < old.rows:
            short.append(day)
        elif new.rows == old.rows and new.samples != old.samples and day in absent:
            other.append(day)
    count = sum(before[day].rows - after[day].rows for day in short)
    texts = [
        (lost, "The samples of {} could not be recovered."),
        (short, f"{count:,} samples of {{}} could not be recovered."),
        (other, "The samples of {} were recovered with other values: a correction may be lost."),
    ]
    return [text.format(_spans(days)) for days, text in texts if days]


def _spans(days: Sequence[date]) -> str:
    runs = groupby(enumerate(days), lambda one: one[1].toordinal() - one[0])
    ends = ([day for _, day in run] for _, run in runs)
    return ", ".join(f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in ends)
