"""Charge each inverter-day's loss to its incidents, as operators have reviewed them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from heliowatch.diagnosis.causes import CAUSES

COLUMNS = ("plant", "day", "device", "status", "cause", "lost_kwh", "losses")
"""What `charges` needs of each inverter-day."""


class Reviewed(NamedTuple):
    """An incident, with its first and last affected day."""

    plant: str
    device: str
    symptom: str
    opened_on: date
    first: date
    last: date
    lost_kwh: float
    diagnosed: str
    cause: str
    """The operator's, else the diagnosed one. Empty for an incident that was marked as false."""


def is_loss(cause: str) -> bool:
    """Missing data and a faulty sensor cost no energy."""
    return cause in CAUSES and CAUSES[cause].category != "data"


def charges(days: pd.DataFrame, incidents: Sequence[Reviewed]) -> pd.DataFrame:
    """A `row` of `days`, the number of an `incident`, `diagnosed` and `cause`, and `lost_kwh`.

    A row's charges add up to its `lost_kwh`. Every incident that spans the day also has a charge
    of zero, which tells that it was open.
    """
    by_key, by_device = {}, defaultdict(list)
    number = {id(one): place for place, one in enumerate(incidents)}
    for one in incidents:
        by_key[one.plant, one.device, one.symptom, one.opened_on] = one
        by_device[one.plant, one.device].append(one)

    def of_rows() -> Iterator[tuple[int, int, str, str, float]]:
        columns = days.index, *(days[name] for name in COLUMNS if name != "status")
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for row, plant, day, device, cause, lost, losses in rows:
            candidates = *by_device.get((plant, device), ()), *by_device.get((plant, ""), ())
            spanning = [one for one in candidates if one.first <= day <= one.last]
            parts = [(by_key.get((plant, *key)), kwh) for key, kwh in losses]
            if not parts and cause:
                parts = [(None, lost if lost > 0 else 0.0)]
            for named, kwh in parts:
                one = named or _likeliest(spanning, cause)
                if one:
                    yield row, number[id(one)], one.diagnosed, one.cause, kwh
                else:
                    yield row, -1, cause, cause, kwh
            yield from ((row, number[id(one)], one.diagnosed, one.cause, 0.0) for one in spanning)

    found = pd.DataFrame(of_rows(), columns=["row", "incident", "diagnosed", "cause", "lost_kwh"])
    return found.astype({"row": int, "lost_kwh": float})


def as_reviewed(days: pd.DataFrame, incidents: Sequence[Reviewed]) -> pd.DataFrame:
    """`days` with the `status`, main `cause` and `lost_kwh` that the reviews leave them."""
    affected = days["status"] == "incident"
    found = charges(days[affected], incidents)
    found = found[found["cause"] != ""]
    found = found.assign(lost_kwh=found["lost_kwh"].where(found["cause"].map(is_loss), 0.0))
    main = found.sort_values("lost_kwh", ascending=False, kind="stable").drop_duplicates("row")
    cause = main.set_index("row")["cause"].reindex(days.index, fill_value="")
    lost = found.groupby("row")["lost_kwh"].sum().reindex(days.index, fill_value=0.0)
    cleared = affected & (cause == "")
    unknown = cleared & days["energy_kwh"].isna()
    return days.assign(
        status=days["status"].mask(cleared, "healthy").mask(unknown, "not_assessed"),
        reason=days["reason"].mask(unknown, "no data"),
        cause=days["cause"].mask(affected, cause),
        lost_kwh=days["lost_kwh"].mask(affected, lost),
    )


def _likeliest(spanning: Sequence[Reviewed], cause: str) -> Reviewed | None:
    """For a loss that names no stored incident, as on every day that release 1.0.0 scanned."""
    alike = [one for one in spanning if is_loss(one.diagnosed) == is_loss(cause)]
    return min(alike, key=lambda one: one.diagnosed != cause, default=None)
