"""Bound parameters for statements that are built once: building one costs ten times its run.

Their names are no column's, since an UPDATE would take such a parameter for a new value.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import BindParameter, Date, Text, bindparam

PLANT = bindparam("of", type_=Text)
PLANTS: BindParameter[Any] = bindparam("all_of", expanding=True)
FIRST, LAST = bindparam("first", type_=Date), bindparam("last", type_=Date)


def of(plant: str, first: date = date.min, last: date = date.max) -> dict[str, Any]:
    """The values of `PLANT`, `FIRST` and `LAST`. A query need not use them all."""
    return {"of": plant, "first": first, "last": last}


def in_periods(periods: Mapping[str, tuple[date, date]]) -> list[dict[str, Any]]:
    """The values of `PLANTS`, `FIRST` and `LAST`, for each period that some of the plants share."""
    alike = defaultdict(list)
    for plant, period in periods.items():
        alike[period].append(plant)
    return [{"all_of": own, "first": first, "last": last} for (first, last), own in alike.items()]


def from_days(since: Mapping[str, date]) -> list[dict[str, Any]]:
    """The same for periods without an end."""
    return in_periods({plant: (day, date.max) for plant, day in since.items()})
