"""Partitions and models that were stored under previous ids, as they read under the present."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from heliowatch.domain.learning import Model

if TYPE_CHECKING:
    import pandas as pd

_OF_PLANTS = "neighbours"
"""Below this key of a model's settings, ids are those of plants. Elsewhere they are devices'."""
_NOT_IDS = ("status", "classes", "kernel")
"""Below these keys there are none, although a status code such as 1 may look like one."""


def current_rows(rows: "pd.DataFrame", ids: Mapping[str, str]) -> "pd.DataFrame":
    """Where a time has a row under both ids, the one under the present id counts."""
    if not ids or not (old := rows["device"].isin(ids)).any():
        return rows
    rows = rows.assign(device=rows["device"].replace(dict(ids)))
    in_order = rows.loc[old.sort_values(kind="stable").index, ["timestamp", "device"]]
    return rows[~in_order.duplicated().sort_index()].reset_index(drop=True)


def current_model(model: Model, devices: Mapping[str, str], plants: Mapping[str, str]) -> Model:
    """Ids are found in `inverters`, and as whole keys or values anywhere in `settings`."""
    if not (devices or plants):
        return model
    # A model that knows an inverter under both ids uses what it learned under the present one.
    devices = {old: new for old, new in devices.items() if new not in model.inverters}

    def translated(value: Any, ids: Mapping[str, str]) -> Any:
        if isinstance(value, str):
            return ids.get(value, value)
        if isinstance(value, list):
            return [translated(one, ids) for one in value]
        if isinstance(value, dict):
            return {ids.get(key, key): translated(one, ids) for key, one in value.items()}
        return value

    settings = {
        key: value
        if key in _NOT_IDS
        else translated(value, plants if key == _OF_PLANTS else devices)
        for key, value in model.settings.items()
    }
    return replace(model, inverters=translated([*model.inverters], devices), settings=settings)
