"""The calibration map: which class of sample falls in each cell (Betti 2021, figure 2)."""

import numpy as np
import pandas as pd

from heliowatch.detectors.labels import NOMINAL
from heliowatch.detectors.parts import Part, part_of
from heliowatch.detectors.som.kpi import hits
from heliowatch.detectors.som.lattice import CELLS, positions
from heliowatch.domain.learning import Model


def calibrate(nominal: np.ndarray, faulty: np.ndarray, labels: np.ndarray) -> Part:
    """From the cells of the nominal samples, and the cells and classes of the faulty ones."""
    counts = hits(faulty, labels, labels.max(initial=0) + 1)
    return {
        "occupancy": np.bincount(nominal, minlength=CELLS) / len(nominal),
        "fault_count": counts.sum(axis=0),
        "fault_class": counts.argmax(axis=0),
    }


def calibration_map(model: Model, inverter: str) -> pd.DataFrame | None:
    """A row for each cell, or None if the inverter has no map yet.

    `x` and `y` are its centre, `nominal` its share of the training samples, `faulty` its count of
    logged faults' samples. `label` is the most frequent of those faults, where the cell holds a
    greater share of the faulty samples than of the nominal ones.
    """
    if inverter not in model.inverters:
        return None
    part = model.arrays if "occupancy" in model.arrays else part_of(model, inverter)
    unfaulted = np.where(part["occupancy"] > 0, NOMINAL, "")
    fault = np.array(model.settings["classes"])[part["fault_class"]]
    mostly_faulty = part["fault_count"] > part["occupancy"] * part["fault_count"].sum()
    return pd.DataFrame(
        {
            "x": positions()[:, 0],
            "y": positions()[:, 1],
            "nominal": part["occupancy"],
            "faulty": part["fault_count"],
            "label": np.where(mostly_faulty, fault, unfaulted),
        }
    )
