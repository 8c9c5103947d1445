"""The causes, one in each file of this folder and named after it.

A file holds `CAUSE`, its category and advice, and `fit(evidence)`, which says how well the
evidence matches its signature, or returns None where something rules it out.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module

from heliowatch.diagnosis.decide.evidence import Evidence, Fit
from heliowatch.domain.incidents import Cause

_MODULES = {
    one.name: import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)
}
CAUSES: dict[str, Cause] = {name: module.CAUSE for name, module in _MODULES.items()}
FITS: dict[str, Callable[[Evidence], Fit | None]] = {
    name: one.fit for name, one in _MODULES.items()
}
