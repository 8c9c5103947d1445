"""What the night's scan did not reach: whole plants, and days beyond `catch_up_days`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from heliowatch.pipeline.calendar import days_between
from heliowatch.pipeline.queries.fleet import standings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import manifest, outcomes
from heliowatch.storage.records.outcomes import Outcome
from heliowatch.storage.records.watched import Spell
from heliowatch.util import wording


def fail_unscanned(workspace: Workspace, due: Mapping[str, date]) -> None:
    """Record a failed scan for each plant that is behind its `due` day with no reason stored.

    A task that is killed leaves no outcome, so its plants would look as they did last night.
    """
    behind = []
    for name, standing in standings(workspace).items():
        last = standing.last_day
        if last and last < due.get(name, last) and not standing.failures:
            why = (
                f"the nightly run did not reach this plant, whose last scanned day is {last}. "
                "See the run's failed tasks."
            )
            outcome = Outcome(name, "scan", "failed", why)
            behind.append(replace(outcome, at=standing.scanned_at or outcome.at))
    if behind:
        with workspace.db.write() as connection:
            outcomes.record(connection, behind)


def describe_missed(workspace: Workspace, spells: Sequence[Spell]) -> dict[str, str]:
    """By plant: a notice of the days in its spells that no backfill has scanned since."""
    days: dict[str, set[date]] = {}
    with workspace.db.read() as connection:
        for plant, first, last in spells:
            scanned = manifest.scanned_with(connection, plant, first, last)
            days.setdefault(plant, set()).update(set(days_between(first, last)) - set(scanned))
    return {plant: _notice(sorted(own)) for plant, own in days.items() if own}


def _notice(days: Sequence[date]) -> str:
    first, last = days[0], days[-1]
    period = f"{len(days):,} days from {wording.day(first, last)} to " if first < last else ""
    return (
        f"The nightly scan missed {period}{wording.day(last)}, and goes back no further than "
        "`catch_up_days`. To assess what it missed, run the heliowatch_backfill DAG, or "
        f"`heliowatch run`, from {first} to {last}."
    )
