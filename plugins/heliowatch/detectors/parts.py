"""One `Model` that holds a separate part for each inverter."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heliowatch.domain.learning import Model
from heliowatch.domain.site import Site

Part = dict[str, np.ndarray]


def join(features: Sequence[str], parts: Mapping[str, Part | None], **settings: object) -> Model:
    """Inverters whose part is None had too little history, and are left out."""
    fitted = {inverter: part for inverter, part in parts.items() if part is not None}
    arrays = {
        f"{number}_{name}": np.asarray(values)
        for number, part in enumerate(fitted.values())
        for name, values in part.items()
    }
    return Model(list(features), list(fitted), settings, arrays)


def part_of(model: Model, inverter: str) -> Part:
    prefix = f"{list(model.inverters).index(inverter)}_"
    names = [name for name in model.arrays if name.startswith(prefix)]
    return {name.removeprefix(prefix): model.arrays[name] for name in names}


def each(model: Model, plant: Site) -> Iterator[tuple[int, Part]]:
    """The column and the part of each of the plant's inverters that the model knows."""
    for column, inverter in enumerate(plant.inverter_ids):
        if inverter in model.inverters:
            yield column, part_of(model, inverter)


def at_most(count: int, rows: np.ndarray, seed: int) -> np.ndarray:
    """A seeded choice of rows in their order, to bound the cost of training."""
    if len(rows) <= count:
        return rows
    return rows[np.sort(np.random.default_rng(seed).choice(len(rows), count, replace=False))]


def mean_of(values: Sequence[float] | np.ndarray) -> float:
    """The mean of the known values; NaN where there are none."""
    known = np.asarray(values, float)[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


def per_inverter(model: Model, plant: Site, name: str, unknown: float | np.ndarray) -> np.ndarray:
    """An array with a row for each of the model's inverters, reordered for the plant as it is."""
    rows = (
        dict(zip(model.inverters, model.arrays[name], strict=True)) if name in model.arrays else {}
    )
    return np.array([rows.get(inverter, unknown) for inverter in plant.inverter_ids])


def named(plant: Site, chosen: np.ndarray) -> list[str]:
    return [plant.inverter_ids[column] for column in np.flatnonzero(chosen)]
