"""The course of a loss: whether it came at once or crept in, since when, and whether it is over."""

from collections.abc import Sequence

import numpy as np

from heliowatch.diagnosis.track import Shortfall, Track, mean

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
    return slope > _SLOWEST_CREEP and from_little and sloped < _best_step(run)[1]


def since_onset(run: Sequence[Shortfall]) -> Sequence[Shortfall]:
    """The run without the doubtful days that came before the real change."""
    return run if is_creeping(run) else run[_best_step(run)[0] :]


def lost_kwh(points: Sequence[Shortfall]) -> float:
    return sum(p.energy * float(np.expm1(max(p.size, 0))) for p in points)


def share(size: float) -> float:
    """A shortfall's log ratio as the share that is lost."""
    return float(-np.expm1(-size))


def looks_well(track: Track, least: float, back: int = 1) -> bool:
    """Whether the day `back` from the run's end shows the loss gone, within what ageing leaves."""
    point = track.run[-back]
    before = float(np.median([p.size for p in track.run[-12:]]))
    limit = max(0.6 * least, min(before / 4, 0.05))
    return point.size < limit and point.error < max(before / 2, least / 2)


def has_recovered(track: Track, least: float) -> bool:
    """Two telling days without the loss, the last of them today."""
    if len(track.run) < 2 or not looks_well(track, least):
        return False
    for back in range(2, min(len(track.run), 6) + 1):
        if looks_well(track, least, back):
            return True
        if track.run[-back].size > 2 * track.run[-back].error:
            return False
    return False


def _best_step(run: Sequence[Shortfall]) -> tuple[int, float]:
    """Where one step from zero fits best, and the weighted squared error that it leaves."""

    def misfit(onset: int) -> float:
        level = mean(run[onset:])
        return sum(((p.size - level * (n >= onset)) / p.error) ** 2 for n, p in enumerate(run))

    onset = min(range(len(run)), key=misfit)
    return onset, misfit(onset)
