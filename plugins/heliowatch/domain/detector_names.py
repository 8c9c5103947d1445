"""The names by which fleet.yaml chooses detectors."""

from difflib import get_close_matches

from heliowatch.util.errors import HeliowatchError

NAMES = (
    "som_kpi",
    "som_kpi_published",
    "dual_baseline",
    "dual_baseline_published",
    "performance_ratio",
    "one_class_svm",
    "one_class_svm_linear",
    "one_class_svm_polynomial",
    "one_class_svm_sigmoid",
    "regression_svm",
    "nuisance_tree",
    "nuisance_tree_published",
)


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
