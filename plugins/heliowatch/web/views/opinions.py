"""Put each detector's result for a day into words."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from heliowatch.detectors.baselines.stages import STAGES
from heliowatch.pipeline.queries.plant import Period
from heliowatch.util import wording

_SHARE = " for {:.0%} of the day"
_LEAST_SHARE = 0.05
_NEXT_TO_NOTHING = 0.1
"""Of the energy lost."""
_TREE_CLASSES = ("cloud", "snow", "dust", "humidity", "heat")
_TREE_SAYS = ("No weather effect", "Weather")
# By the start of a detector's name: its title, and how to say its daily values. Asking the
# detector for its title would load XGBoost and scikit-learn into Airflow's API server.
_METHODS = {
    "som_kpi": (
        "SOM KPI",
        {"kpi": "KPI {:.3f}", "limit_3_sigma": "limit {:.3f}", "warning_level": "level {:.0f}"},
    ),
    "dual_baseline": (
        "Dual baseline",
        {f"stage_{number}_share": stage.name + _SHARE for number, stage in STAGES.items()},
    ),
    "performance_ratio": (
        "Performance ratio",
        {
            "performance_ratio": "{:.0%}",
            "corrected_performance_ratio": "weather-corrected {:.0%}",
            "limit_3_sigma": "limit {:.0%}",
        },
    ),
    "one_class_svm": ("One-class SVM", {"margin": "margin {:+.2f}"}),
    "regression_svm": ("Regression and SVM", {"abnormal_share": "abnormal" + _SHARE}),
    "nuisance_tree": (
        "Nuisance tree",
        {f"{name}_share": name + _SHARE for name in _TREE_CLASSES}
        | {"normal_share": "no weather effect" + _SHARE},
    ),
}


class Opinion(NamedTuple):
    title: str
    says: str
    detail: str


def of_device(scores: pd.DataFrame, device: str) -> pd.DataFrame:
    return scores[scores.index.get_level_values("device") == device].droplevel("device")


def what_happened(assessment: Mapping[Any, Any] | None) -> tuple[str, str]:
    """A result and its explanation, for a detector that gave no score on an inverter-day."""
    if assessment is None:
        return "Not scored", ""
    energy, lost = assessment["energy_kwh"], assessment["lost_kwh"]
    cause = wording.words(assessment["cause"])
    if math.isnan(energy):
        during = f" during this {cause}" if cause and cause != "data gap" else ""
        return "No data", f"the inverter sent too little data{during} to be scored"
    if cause.endswith("outage") or (cause and energy <= _NEXT_TO_NOTHING * lost):
        figures = f"it produced {wording.energy(energy)} and lost {wording.energy(lost)}"
        result = cause.capitalize() if cause.endswith("outage") else "No production"
        return result, f"{figures}, which leaves too few running intervals to score"
    return "Not scored", assessment["reason"] or "too few usable intervals, or no model yet"


def opinion(day: Period, name: str, device: str, unscored: tuple[str, str]) -> Opinion:
    """With no `device`, the result for most of the plant's inverters."""
    family = next((one for one in _METHODS if name.startswith(one)), "")
    title, phrases = _METHODS.get(family, (name, {}))
    variant = wording.words(name.removeprefix(family)).strip() if family else ""
    title += f" ({variant})" if variant else ""
    scores = of_device(day.scores(name), device) if device else day.scores(name)
    flags = scores["flag"].dropna()
    # The tree does not look for faults, but for weather that explains a low day.
    words = _TREE_SAYS if family == "nuisance_tree" else ("Normal", "Abnormal")
    if flags.empty:
        return Opinion(title, *unscored)
    says = words[int(flags.mean() >= 0.5)]
    if not device:
        detail = f"flags {flags.sum():.0f} of {wording.count(len(flags), 'inverter')}"
        return Opinion(title, says, detail)
    values = scores.iloc[0].drop("flag").to_dict()
    known = {str(key): value for key, value in values.items() if math.isfinite(value)}
    # Levels mark a KPI that is falling. Beside "Abnormal", a 0 would read as a denial.
    if known.get("warning_level") == 0:
        del known["warning_level"]
    return Opinion(title, says, _detail(phrases, known))


def _detail(phrases: Mapping[str, str], values: Mapping[str, float]) -> str:
    if not phrases:
        return ", ".join(f"{wording.words(key)} {value:.3g}" for key, value in values.items())
    return ", ".join(
        phrase.format(values[key])
        for key, phrase in phrases.items()
        if key in values and (values[key] >= _LEAST_SHARE or not phrase.endswith(_SHARE))
    )
