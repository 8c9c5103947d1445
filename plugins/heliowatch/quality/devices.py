"""Devices that the fleet does not list, and inputs that a device does not use."""

import numpy as np

from heliowatch.domain.components import sort_out
from heliowatch.domain.findings import DataFinding
from heliowatch.domain.signals import SIGNALS, is_auxiliary
from heliowatch.ingest.split import UNNAMED
from heliowatch.quality.batch import Batch
from heliowatch.util import wording
from heliowatch.util.section import suggest

_NAMED = 5


def check_devices(batch: Batch) -> None:
    """A device with weather alone is a sensor, and needs no entry. The others' rows are kept."""
    electric = np.zeros(len(batch), bool)
    for name, values in batch.signals.items():
        if not is_auxiliary(name) and not (name in SIGNALS and SIGNALS[name].weather):
            electric |= ~np.isnan(values)
    listed = np.isin(batch.devices, batch.plant.component_ids)[batch.device]
    unknown = electric & np.isnan(batch.rating) & ~listed
    for code in np.unique(batch.device[unknown]):
        name = batch.devices[code]
        message = (
            f"{name!r} is in the exports but not among the plant's `inverters` or `components`, "
            f"so it is not scanned.{suggest(name, batch.plant.inverter_ids)}"
        )
        if name == UNNAMED:
            message = "An export names no device. Give its source a `device`, or map the column."
        batch.add_finding(unknown & (batch.device == code), "unknown_device", "", message)


def check_components(batch: Batch) -> None:
    """Name the components that fleet.yaml gives wrongly, or that sent nothing on a day."""
    if not batch.plant.components:
        return
    usable, mistakes = sort_out(batch.plant.components, batch.plant.inverter_ids)
    sent = set(batch.groups())
    for day in np.unique(batch.day).tolist():
        for name, why in mistakes.items():
            message = f"The component {name!r} in fleet.yaml is not watched: {why}"
            batch.findings.append(DataFinding("component", message, day, name))
        if absent := [one.id for one in usable if (day, one.id) not in sent]:
            message = (
                f"No data arrived from {wording.some(absent, _NAMED)}. Check the logger, and that "
                "each `id` under `components` is the device's name in the exports."
            )
            batch.findings.append(DataFinding("component", message, day, count=len(absent)))


def drop_idle_inputs(batch: Batch) -> None:
    """An input with neither voltage nor current all day has nothing connected to it."""
    for name in [name for name in batch.signals if name.startswith("voltage_dc_")]:
        pair = [name, name.replace("voltage", "current")]
        used = batch.highest(np.fmax(*map(batch.values, pair))) > 0
        for signal in filter(batch.signals.__contains__, pair):
            batch.signals[signal][~used[batch.group]] = np.nan
