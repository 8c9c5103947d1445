"""The detectors by name. Each is imported when first asked for, since their libraries are heavy."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from heliowatch.domain.detector_names import NAMES, check_name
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
_MEMBERS = ("fit", "score", "error", "memory_days")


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
