"""The detectors by name. Each is imported when first asked for, since their libraries are heavy."""

from difflib import get_close_matches
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from heliowatch.util.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.detectors.contract import Detector

_REGISTERED = {
    "som_kpi": "som.default:SomKpi",
    "som_kpi_published": "som.published:PublishedSomKpi",
    "dual_baseline": "baselines.default:DualBaseline",
    "dual_baseline_published": "baselines.published:PublishedDualBaseline",
    "performance_ratio": "performance_ratio:PerformanceRatio",
    "one_class_svm": "one_class_svm:OneClassSvm",
    "one_class_svm_linear": "one_class_svm:Linear",
    "one_class_svm_polynomial": "one_class_svm:Polynomial",
    "one_class_svm_sigmoid": "one_class_svm:Sigmoid",
    "regression_svm": "regression_svm.detector:RegressionSvm",
    "nuisance_tree": "nuisance_tree:NuisanceTree",
    "nuisance_tree_published": "nuisance_tree.published:PublishedNuisanceTree",
}
NAMES = tuple(_REGISTERED)
_MEMBERS = ("fit", "score", "error", "memory_days")


def check_name(name: str) -> str:
    """Refuse what is neither one of `NAMES` nor a `package.module:Class`. Imports nothing."""
    module, _, attribute = name.partition(":")
    if name in NAMES or all(part.isidentifier() for part in [*module.split("."), attribute]):
        return name
    nearest = get_close_matches(name, NAMES, 1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(NAMES)}."
    raise HeliowatchError(
        f"there is no detector {name!r}; {hint} Name your own as package.module:Class"
    )


@cache
def detector(name: str) -> "Detector":
    """One of `NAMES`, or a team's own class by its import path, `package.module:Class`."""
    if check_name(name) in NAMES:
        return resolve_name(f"{__name__}.{_REGISTERED[name]}")()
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
