"""The course of a loss: whether it came at once or crept in, since when, and whether it is over."""

import statistics
from collections.abc import Sequence

import numpy as np

from heliowatch.diagnosis.ledger import Ledger, Sighting, Symptom, severity_of
from heliowatch.diagnosis.track import Shortfall, Track, mean
from heliowatch.domain.incidents import Incident

DIRT = "The loss has grown a little every day, as dirt does."
LEAST_DIRT = 0.055
_SLOWEST_CREEP = 0.0008


def is_creeping(run: Sequence[Shortfall]) -> bool:
    """Whether a steady slope fits the run better than one step from zero does."""
    if len(run) < 4:
        return False
    size, weight = np.array([p.size for p in run]), np.array([p.error**-2 for p in run])
    days = np.array([(p.day - run[0].day).days for p in run])
    slope, start = np.polyfit(days, size, 1, w=np.sqrt(weight))
    sloped = (weight * (size - start - slope * days) ** 2).sum()
    from_little = start < 0.03 or start < 0.4 * (start + slope * days[-1])
    return bool(slope > _SLOWEST_CREEP and from_little and sloped < _best_step(run)[1])


def is_erratic(run: Sequence[Shortfall]) -> bool:
    """Whether the newest days stray by half of the loss, as they do where shade confuses it."""
    newest = since_onset(run)[-10:]
    size = mean(newest)
    return statistics.median(abs(point.size - size) for point in newest) > size / 2


def is_dirt(track: Track, incident: Incident | None) -> bool:
    """Dirt that has levelled off, or been partly washed away, is still dirt."""
    settled = incident is not None and incident.cause == "soiling" and len(track.run) >= 14
    return settled or track.sagged or is_creeping(track.run)


def has_sagged(track: Track, value: float, scale: float) -> bool:
    """Whether a creep too slow for any one day to be suspect has become a loss; it then shows."""
    today = track.reference - value
    # The reference trails a creep by weeks. A sudden loss is no creep, and nor is one that mends.
    lately = track.reference - statistics.median(track.recent.values() or [value])
    if track.sag + min(today, lately, track.sag) < LEAST_DIRT * scale or today > lately + 0.02:
        return False
    track.undo_sag()
    return True


def since_onset(run: Sequence[Shortfall]) -> Sequence[Shortfall]:
    """The run without the doubtful days that came before the real change."""
    return run if is_creeping(run) else run[_best_step(run)[0] :]


def share(size: float) -> float:
    """A shortfall's log ratio as the share that is lost."""
    return float(-np.expm1(-size))


def sighting(track: Track, cause: str, reasons: Sequence[str]) -> Sighting:
    run = since_onset(track.run)
    lost = share(mean([point for point in run if point.size > run[-1].size / 2][-3:] or run))
    # Weather needs no visit, but heavy dirt is worth washing off.
    mild = {"soiling": 1 + (lost > 0.08), "humidity": 1, "heat": 1}
    energies = [point.lost_kwh for point in run]
    since, earlier = run[0].day, sum(energies[:-1])
    if track.sagged and track.sag_since:
        # It grew from nothing, so half of today's loss is an average day's.
        earlier += energies[-1] / 2 * max((since - track.sag_since).days, 0)
        since = min(since, track.sag_since)
    return Sighting(
        cause=cause,
        severity=mild.get(cause, severity_of(lost)),
        summary=f"{lost:.0%} under expected",
        reasons=reasons,
        lost_kwh=energies[-1],
        since=since,
        earlier_kwh=earlier,
    )


def goes_on(ledger: Ledger, device: str, symptom: Symptom, track: Track, least: float) -> bool:
    """Whether today shows an open incident's loss. Two telling days without it close it."""
    if not track.run:
        return False
    # After a long fault, ageing leaves a little that no repair brings back.
    before = statistics.median(point.size for point in track.run[-12:])
    limit = max(0.6 * least, min(before / 4, 0.05))
    if not track.sagged:
        # A reference above the model may owe that to chance, and must not hold an incident open.
        limit += min(max(track.reference, 0), 0.025) / 2
    if track.run[-1].size >= limit:
        return True
    telling = [point for point in track.run[-6:] if point.error < max(before, least) / 2]
    if len(telling) >= 2 and all(point.size < limit for point in telling[-2:]):
        ledger.clear(device, symptom, at_once=True)
        track.settle(mean(telling[-2:]))
    return False


def _best_step(run: Sequence[Shortfall]) -> tuple[int, float]:
    """Where one step from zero fits best, and the weighted squared error that it leaves."""
    size, weight = np.array([p.size for p in run]), np.array([p.error**-2 for p in run])
    explained = (weight * size)[::-1].cumsum()[::-1].clip(0) ** 2 / weight[::-1].cumsum()[::-1]
    return int(explained.argmax()), float((weight * size**2).sum() - explained.max())
