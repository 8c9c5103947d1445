"""Whether a new model replaces the current one."""

import math
from collections.abc import Callable

from heliowatch.domain.learning import Model
from heliowatch.expectation.reference import neighbours


def judge(
    new: Model, current: Model | None, error: Callable[[Model], float] | None
) -> tuple[bool, str]:
    """The decision and its reason. `error` measures a model on held-out days, if there are any."""
    if current is None:
        return True, "first model" if new.inverters else "first model; too little history to learn"
    if gained := [name for name in new.inverters if name not in current.inverters]:
        more = f" and {len(gained) - 3} more" if len(gained) > 3 else ""
        return True, f"adds {', '.join(gained[:3])}{more}"
    if current.inverters and not new.inverters:
        return False, "too little healthy history to learn"
    if set(new.features) > set(current.features):
        # The error of a model that watches fewer signals may well stay the smaller for good.
        return True, "newer; it uses more signals"
    if bool(neighbours.names(new)) != bool(neighbours.names(current)):
        # They can judge different days, so their errors do not compare.
        return True, "newer; its reference has changed"
    if error is None:
        return True, "newer; too few recent healthy days to compare on"
    ours, theirs = error(new), error(current)
    if math.isnan(theirs):
        return True, "newer; the current model cannot be measured on recent healthy days"
    if math.isnan(ours):
        return False, "cannot be measured on recent healthy days"
    comparison = f"error {ours:.4g} against the current {theirs:.4g} on recent healthy days"
    return (True, f"no worse: {comparison}") if ours <= theirs else (False, f"worse: {comparison}")
