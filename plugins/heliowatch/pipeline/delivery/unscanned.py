"""What the night's scan did not reach: whole plants, and days beyond `catch_up_days`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from heliowatch.pipeline.calendar import DAY, days_between
from heliowatch.pipeline.queries.fleet import Standing, standings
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


def stale_days(workspace: Workspace, plants: Mapping[str, Standing]) -> list[manifest.Stale]:
    """Those that changed beyond the reach of nightly scans, of which no route knows yet."""
    reach = workspace.fleet.catch_up_days * DAY
    horizons = {name: one.last_day - reach for name, one in plants.items() if one.last_day}
    with workspace.db.read() as connection:
        stale = manifest.stale_unnotified(connection)
    return [one for one in stale if one.day < horizons.get(one.plant, date.min)]


def describe_stale(stale: Sequence[manifest.Stale]) -> dict[str, str]:
    """By plant."""
    days: dict[str, list[date]] = {}
    for one in stale:
        days.setdefault(one.plant, []).append(one.day)
    return {
        plant: f"The data of {_period(own)} changed too late for the nightly scan, which goes back "
        f"no further than `catch_up_days`. To bring the results up to date, {_backfill(own)}"
        for plant, own in days.items()
    }


def _notice(days: Sequence[date]) -> str:
    return (
        f"The nightly scan missed {_period(days)}, and goes back no further than "
        f"`catch_up_days`. To assess what it missed, {_backfill(days)}"
    )


def _period(days: Sequence[date]) -> str:
    first, last = days[0], days[-1]
    start = f"{len(days):,} days from {wording.day(first, last)} to " if first < last else ""
    return start + wording.day(last)


def _backfill(days: Sequence[date]) -> str:
    return f"run the heliowatch_backfill DAG, or `heliowatch run`, from {days[0]} to {days[-1]}."
