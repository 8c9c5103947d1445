"""A device's daily figures."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

PAST_DAYS = 80


class Past(BaseModel):
    """A device's figures on its last `PAST_DAYS`, oldest first. The first column is the day."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    names: tuple[str, ...] = ("day",)
    table: bytes = b""
    """Rows of little-endian float32."""

    def __getitem__(self, name: str) -> np.ndarray:
        """NaN on the days that do not have that figure."""
        rows = self._rows()
        if name not in self.names:
            return np.full(len(rows), np.nan)
        return rows[:, self.names.index(name)].astype(float)

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """Days by `names`."""
        rows = self._rows()
        places = [self.names.index(name) if name in self.names else -1 for name in names]
        return np.column_stack([rows, np.full(len(rows), np.nan)])[:, places]

    def known(self, name: str) -> np.ndarray:
        """The figure on the days that have it."""
        values = self[name]
        return values[~np.isnan(values)]

    def since(self, day: date) -> np.ndarray:
        """True from that day on."""
        return self["day"] >= day.toordinal()

    def on(self, day: date) -> dict[str, float]:
        """Empty if that day was not measured."""
        rows = self._rows()
        row = rows[rows[:, 0] == day.toordinal(), 1:]
        return dict(zip(self.names[1:], row[0].tolist(), strict=True)) if len(row) else {}

    def plus(self, day: date, figures: Mapping[str, float]) -> Self:
        """With that day's figures, beside those that it has already."""
        figures = self.on(day) | dict(figures)
        known = {name: value for name, value in figures.items() if value == value}
        names = (*self.names, *(name for name in known if name not in self.names))
        old = self._rows()
        old = old[(old[:, 0] > day.toordinal() - PAST_DAYS) & (old[:, 0] != day.toordinal())]
        rows = np.full((len(old) + 1, len(names)), np.nan, "<f4")
        rows[:-1, : old.shape[1]] = old
        rows[-1] = [day.toordinal(), *(known.get(name, np.nan) for name in names[1:])]
        return type(self)(names=names, table=rows.tobytes())

    def moved(
        self, by: Mapping[str, float | np.ndarray], since: date = date.min, to: date = date.max
    ) -> Self:
        """With `by` added to the figures of those days. Adding NaN forgets a figure."""
        rows = self._rows().copy()
        days = (rows[:, 0] >= since.toordinal()) & (rows[:, 0] <= to.toordinal())
        for name in set(by) & set(self.names):
            rows[days, self.names.index(name)] += by[name]
        return type(self)(names=self.names, table=rows.tobytes())

    def then(self, later: Self) -> Self:
        names = (*self.names, *(name for name in later.names if name not in self.names))
        rows = np.vstack([self.columns(names), later.columns(names)]).astype("<f4")
        return type(self)(names=names, table=rows.tobytes())

    def before(self, day: date) -> Self:
        rows = self._rows()
        return type(self)(names=self.names, table=rows[rows[:, 0] < day.toordinal()].tobytes())

    def _rows(self) -> np.ndarray:
        return np.frombuffer(self.table, "<f4").reshape(-1, len(self.names))
