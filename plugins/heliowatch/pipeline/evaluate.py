"""Replaying a team's history in a scratch store, and scoring it against the logbooks."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from heliowatch.detectors import detector
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.entries import Entry
from heliowatch.evaluation.events import Span, covered, span_of, warnings_of
from heliowatch.evaluation.tally import Tally
from heliowatch.fleet import Fleet, Plant
from heliowatch.logbook.write import as_csv
from heliowatch.physics.power import ratings
from heliowatch.pipeline import logbook
from heliowatch.pipeline.calendar import days_between, last_complete_day, midnight
from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.samples import Samples
from heliowatch.pipeline.workspace import Workspace
from heliowatch.sources.contract import Connections
from heliowatch.storage import curves, tables
from heliowatch.storage.records import assessments, incidents, manifest, scores
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.registry import EXPECTATION
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.section import suggest

PRODUCT = "heliowatch"
_PREDICTIONS = ("expected_power", "upper", "reference")
"""The curves that are a method's idea of healthy power."""

EQUIPMENT = frozenset(
    {"", "soiling", *(name for name, cause in CAUSES.items() if cause.category == "equipment")}
)
"""What somebody should be sent for. A logged fault of unknown cause counts among them."""
WEATHER = frozenset(name for name, cause in CAUSES.items() if cause.category == "weather")


@dataclass(frozen=True)
class Evaluation:
    tallies: Mapping[str, Tally]
    """Of the whole product, then of each detector."""
    notes: Sequence[str]
    failed: Sequence[Outcome]
    """Their plants are left out of the tallies."""


def narrowed(
    fleet: Fleet, plant_ids: Sequence[str], further: Sequence[str], retrain_every: int | None
) -> Fleet:
    """The fleet with only the named plants, if any are named, and with further detectors."""
    by_id = {plant.id: plant for plant in fleet.plants}
    for name in plant_ids:
        if name not in by_id:
            raise HeliowatchError(f"the fleet has no plant {name!r}.{suggest(name, by_id)}")
    for name in further:
        detector(name)  # Refuses a wrong name now, and not after the replay.
    changes = {
        "plants": [by_id[name] for name in dict.fromkeys(plant_ids or by_id)],
        "retrain_every": retrain_every or fleet.retrain_every,
        "detectors": list(dict.fromkeys([*fleet.detectors, *further])),
    }
    return fleet.model_copy(update=changes)


def names_weather(method: str) -> bool:
    """Whether its flag means weather, where the others' means a fault."""
    return method in ("nuisance_tree", "nuisance_tree_published")


def evaluate(
    fleet: Fleet,
    first: date,
    last: date,
    storage_options: Mapping[str, Any] | None = None,
    workers: int = 1,
    on_days: Callable[[int], None] | None = None,
    connections: Connections | None = None,
) -> Evaluation:
    """Each method's tally against the logbooks, from a replay in a temporary store.

    The replay knows a logbook only up to `first`: the rest is what it is being asked.
    """
    plants, notes = _with_logbooks(fleet)
    books = {plant.id: logbook.read(fleet, plant, storage_options, connections) for plant in plants}
    notes += [problem for book in books.values() for problem in book.problems]
    last = min(last, *(last_complete_day(plant, datetime.now(UTC)) for plant in plants))
    if last < first:
        raise HeliowatchError(f"the period starts on {first}, after the last whole day, {last}.")
    tallies = {
        name: Tally(WEATHER if names_weather(name) else EQUIPMENT)
        for name in (PRODUCT, *fleet.detectors)
    }
    with TemporaryDirectory(prefix="heliowatch-evaluate-") as folder:
        blind = [
            _knowing_only_the_past(plant, books[plant.id].entries, first, Path(folder, f"{n}.csv"))
            for n, plant in enumerate(plants)
        ]
        scratch = Workspace(
            fleet.model_copy(update={"plants": blind}),
            storage_options,
            f"{folder}/lake",
            connections,
        )
        with closing(scratch):
            outcomes = replay(scratch, blind, first, last, workers, on_days)
            failed = [outcome for outcome in outcomes if outcome.state == "failed"]
            notes += [f"{one.plant}: {one.message}" for one in outcomes if one.state == "warning"]
            replayed = [plant for plant in plants if plant.id not in {one.plant for one in failed}]
            days = days_between(first, last)
            scored = {p.id: _add(scratch, p, books[p.id].entries, days, tallies) for p in replayed}
    if not any(scored.values()):
        raise _nothing_assessed(first, last, failed, notes)
    notes += [f"{name} is left out: no day was assessed." for name in scored if not scored[name]]
    return Evaluation(tallies, notes, failed)


def _with_logbooks(fleet: Fleet) -> tuple[list[Plant], list[str]]:
    """The plants that have one, and a note on each of the others."""
    plants = [plant for plant in fleet.plants if plant.logbook]
    if not plants:
        raise HeliowatchError("no plant has a logbook. Name one with `logbook:` in fleet.yaml.")
    notes = [
        f"{plant.id} is left out: it has no logbook." for plant in fleet.plants if not plant.logbook
    ]
    return plants, notes


def _nothing_assessed(
    first: date, last: date, failed: Sequence[Outcome], notes: Sequence[str]
) -> HeliowatchError:
    reasons = " ".join([*(f"{one.plant}: {one.message}" for one in failed), *notes[-3:]])
    error = Trouble if failed else HeliowatchError
    return error(f"no plant could be assessed from {first} to {last}. {reasons}".strip())


def _knowing_only_the_past(
    plant: Plant, entries: Sequence[Entry], first: date, path: Path
) -> Plant:
    morning = midnight(plant, first)
    past = [
        entry
        if entry.kind == "new_normal"
        else replace(entry, end=min(entry.end or morning, morning))
        for entry in entries
        if entry.start < morning
    ]
    path.write_bytes(as_csv(past))
    return plant.model_copy(update={"logbook": str(path)})


def _add(
    scratch: Workspace,
    plant: Plant,
    entries: Sequence[Entry],
    days: Sequence[date],
    tallies: Mapping[str, Tally],
) -> bool:
    """Whether there was anything to add."""

    def by_day(values: pd.Series) -> pd.DataFrame:
        return values.unstack().reindex(index=days, columns=plant.inverter_ids)

    with scratch.db.read() as connection:
        status = assessments.read(connection, plant.id).set_index(["day", "device"])["status"]
        if (status == "not_assessed").all():
            return False
        entries = _within_exports(entries, plant, manifest.stored_days(connection, plant.id))
        raised = incidents.read(connection, tables.incidents.c.plant == plant.id)
        for name in scratch.fleet.detectors:
            flags = by_day(scores.read(connection, plant.id, name)["flag"])
            tallies[name].add(plant, entries, warnings_of(plant, flags), flags)
    warnings = [
        Span(
            plant.id, one.device, one.opened_on, max(one.opened_on, one.last_seen_on), (one.cause,)
        )
        for one in raised
        if one.cause in EQUIPMENT
    ]
    judged = by_day(status).isin(["healthy", "incident"])
    warned = pd.DataFrame(covered(warnings, days, plant.inverter_ids), days, plant.inverter_ids)
    tallies[PRODUCT].add(plant, entries, warnings, warned.astype(float).where(judged | warned))
    _add_power(scratch, plant, entries, days, tallies)
    return True


def _within_exports(entries: Sequence[Entry], plant: Plant, stored: Sequence[date]) -> list[Entry]:
    """What happened before the first export or after the last is no method's to find."""
    first, last = min(stored, default=date.max), max(stored, default=date.min)
    spans = [(entry, span_of(entry, plant, last)) for entry in entries]
    return [entry for entry, span in spans if span.first <= last and span.last >= first]


def _add_power(
    scratch: Workspace,
    plant: Plant,
    entries: Sequence[Entry],
    days: Sequence[date],
    tallies: Mapping[str, Tally],
) -> None:
    """Each method's predicted power beside the measured, by daylight on days without an entry."""
    readings = Samples(scratch, plant).readings(days)
    lasting = [entry for entry in entries if entry.kind not in ("healthy", "new_normal")]
    logged = covered([span_of(e, plant, days[-1]) for e in lasting], days, plant.inverter_ids)
    healthy = ~logged[np.unique(readings.day, return_inverse=True)[1]]
    healthy &= (readings.sun["elevation"].to_numpy() > 0)[:, None]
    measured = readings.values("power_ac") / ratings(plant)
    for name, tally in tallies.items():
        stored = curves.read(scratch.lake, plant.id, EXPECTATION if name == PRODUCT else name, days)
        for curve in stored.columns.intersection(_PREDICTIONS):
            table = stored.pivot(index="timestamp", columns="device", values=curve)
            predicted = table.reindex(index=readings.sun.index, columns=plant.inverter_ids)
            tally.add_power(measured[healthy], (predicted.to_numpy() / ratings(plant))[healthy])
