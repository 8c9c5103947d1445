"""Devices that the fleet does not list, and inputs that a device does not use."""

import numpy as np

from heliowatch.domain.signals import SIGNALS, is_auxiliary
from heliowatch.ingest.split import UNNAMED
from heliowatch.quality.batch import Batch
from heliowatch.util.section import suggest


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
            f"{name!r} is in the exports but not among the plant's `inverters`, so it is not "
            f"scanned.{suggest(name, batch.plant.inverter_ids)}"
        )
        if name == UNNAMED:
            message = "An export names no device. Give its source a `device`, or map the column."
        batch.add_finding(unknown & (batch.device == code), "unknown_device", "", message)


def drop_idle_inputs(batch: Batch) -> None:
    """An input with neither voltage nor current all day has nothing connected to it."""
    for name in [name for name in batch.signals if name.startswith("voltage_dc_")]:
        pair = [name, name.replace("voltage", "current")]
        used = batch.highest(np.fmax(*map(batch.values, pair))) > 0
        for signal in filter(batch.signals.__contains__, pair):
            batch.signals[signal][~used[batch.group]] = np.nan
