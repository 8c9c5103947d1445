"""The names by which fleet.yaml chooses detectors."""

from difflib import get_close_matches

from heliowatch.util.errors import HeliowatchError

CLASSES = {
    "som_kpi": "som.default:SomKpi",
    "som_kpi_published": "papers.som_kpi:PublishedSomKpi",
    "dual_baseline": "baselines.default:DualBaseline",
    "dual_baseline_published": "papers.dual_baseline:PublishedDualBaseline",
    "performance_ratio": "performance_ratio:PerformanceRatio",
    "one_class_svm": "papers.one_class_svm:OneClassSvm",
    "one_class_svm_linear": "papers.one_class_svm:Linear",
    "one_class_svm_polynomial": "papers.one_class_svm:Polynomial",
    "one_class_svm_sigmoid": "papers.one_class_svm:Sigmoid",
    "regression_svm": "papers.regression_svm.detector:RegressionSvm",
    "nuisance_tree": "nuisance_tree:NuisanceTree",
    "nuisance_tree_published": "papers.nuisance_tree:PublishedNuisanceTree",
}
"""Where each one is within `heliowatch.detectors`."""
NAMES = tuple(CLASSES)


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
