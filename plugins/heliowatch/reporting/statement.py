"""A plant's figures in the words of its report: against the contract, and against a revision."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from heliowatch.domain.contract import Exclusion
from heliowatch.fleet import Plant
from heliowatch.reporting.accounts import LOSSES
from heliowatch.util import wording
from heliowatch.util.wording import energy, known, percent

Total = Mapping[Any, Any]
"""A row of the monthly figures."""

_ENERGIES = {
    "energy_kwh": "Production",
    "expected_kwh": "Expected energy",
    "residual_kwh": "Residual",
}
_SHARES = {
    "coverage": "Data coverage",
    "availability_time": "Availability by time",
    "availability_energy": "Availability by energy",
    "technical_availability_time": "Technical availability by time",
    "technical_availability_energy": "Technical availability by energy",
    "performance_ratio": "Performance ratio",
    "corrected_performance_ratio": "Temperature-corrected performance ratio",
}


class Comparison(NamedTuple):
    label: str
    actual: str
    target: str
    difference: str
    result: str = ""
    """Of a guarantee: met, not met or unknown."""

    def __str__(self) -> str:
        outcome = ", ".join(filter(None, [self.difference, self.result]))
        return f"{self.actual} against {self.target}" + f" ({outcome})" * bool(outcome)


def losses(total: Total) -> dict[str, float]:
    """The kWh lost by cause, the largest first."""
    lost = {cause: total[column] for cause, column in LOSSES.items()}
    ranked = sorted(lost.items(), key=lambda item: -item[1])
    return {cause: kwh for cause, kwh in ranked if kwh >= wording.LEAST}


def comparisons(plant: Plant, total: Total) -> Iterator[Comparison]:
    """With each budget and guarantee that the plant has."""
    for label, actual, target, write in [
        ("Budget", "billed_kwh", "budget_kwh", energy),
        ("Budget, adjusted for the weather", "billed_kwh", "adjusted_budget_kwh", energy),
        ("Budgeted insolation", "insolation", "budget_insolation", _insolation),
    ]:
        if known(total[target]):
            above = total[actual] / total[target] - 1 if total[target] else None
            difference = f"{above:+z.1%}".replace("-", "−") if known(above) else ""
            yield Comparison(label, write(total[actual]), write(total[target]), difference)
    contract, ratio = plant.contract, total["performance_ratio"]
    estimate = " (satellite estimate)" * bool(total["satellite_share"] > 0)
    availability = total[f"technical_availability_{contract.availability_by}"]
    for label, share, agreed in [
        (f"Budgeted performance ratio{estimate}", ratio, total["budget_performance_ratio"]),
        (f"Guaranteed performance ratio{estimate}", ratio, contract.performance_ratio),
        (
            f"Guaranteed technical availability by {contract.availability_by}",
            availability,
            contract.availability,
        ),
    ]:
        if known(agreed):
            points, result = "", wording.UNKNOWN
            if known(share):
                points = f"{100 * (share - agreed):+z.2f} points".replace("-", "−")
                result = "met" if share >= agreed - 1e-9 else "not met"
            result *= label.startswith("Guaranteed")
            yield Comparison(label, percent(share), percent(agreed), points, result)


def extent(plant: Plant, exclusion: Exclusion) -> str:
    """Its time and its inverters."""
    time = wording.span(exclusion.starts_at, exclusion.ends_at, plant.timezone)
    return f"{time}, {', '.join(map(plant.label_of, exclusion.inverters)) or 'whole plant'}"


def statement(plant: Plant, total: Total, exclusions: Sequence[Exclusion]) -> dict[str, str]:
    """What an owner signs. A report needs a revision when any of it reads otherwise."""
    lines = {label: energy(total[name]) for name, label in _ENERGIES.items()}
    lines |= {
        f"Lost to {wording.cause(n).lower()}": energy(kwh) for n, kwh in losses(total).items()
    }
    lines |= {label: percent(total[name]) for name, label in _SHARES.items()}
    if plant.meter:
        lines["Billed energy"] = energy(total["billed_kwh"])
    if known(total["revenue"]):
        lines["Revenue"] = wording.money(total["revenue"], plant.currency)
        lines["Revenue lost to incidents"] = wording.money(total["revenue_lost"], plant.currency)
    if known(total["budget_insolation"]):
        lines["Insolation"] = _insolation(total["insolation"])
    for one in comparisons(plant, total):
        lines[one.label] = one.target + f" ({one.result})" * bool(one.result)
    return lines | {f"Exclusion of {extent(plant, one)}": one.reason for one in exclusions}


def changes(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    """Each is a label, a colon and what became of it."""

    def change(label: str) -> str:
        if label not in before:
            return f"new ({after[label]})"
        return (
            f"was {before[label]}, now {after[label]}"
            if label in after
            else f"removed ({before[label]})"
        )

    changed = (label for label in {**after, **before} if before.get(label) != after.get(label))
    return [f"{label}: {change(label)}." for label in changed]


def _insolation(kwh_m2: float) -> str:
    return f"{kwh_m2:,.1f} kWh/m²"
