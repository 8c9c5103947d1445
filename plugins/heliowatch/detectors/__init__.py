"""The detectors by name. Each is imported when first asked for, since their libraries are heavy."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from heliowatch.domain.detector_names import CLASSES, NAMES, check_name
from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.detectors.contract import Detector

_MEMBERS = ("fit", "score", "error", "memory_days")


@cache
def detector(name: str) -> "Detector":
    """One of `NAMES`, or a team's own class by its import path, `package.module:Class`."""
    if check_name(name) in NAMES:
        return resolve_name(f"{__name__}.{CLASSES[name]}")()
    try:
        found = resolve_name(name)
    except Exception as error:  # Importing runs a team's own code, which may raise anything.
        raise HeliowatchError(
            f"cannot import the detector {name!r}: {error}. Install its package on every worker"
        ) from error
    # Checked before the call, so that fleet.yaml cannot be used to run just any function.
    if not isinstance(found, type) or not all(hasattr(found, m) for m in _MEMBERS):
        raise HeliowatchError(f"{name!r} is no detector: name a class with {', '.join(_MEMBERS)}")
    return found()
