"""The degradation rates of a plant and its inverters, from their stored days."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.pipeline.ledger.bookings import Ledger
from heliowatch.pipeline.queries.months import with_insolation
from heliowatch.pipeline.workspace import Workspace
from heliowatch.reporting.degradation import MIN_SPAN, Degradation, year_on_year
from heliowatch.storage.records import progress

MOST_INVERTERS = 25
"""A larger plant's rate comes from this many, spread evenly, so that its page stays quick."""
MIN_INSOLATION = 2.0
"""kWh/m² a day. The performance ratio of a darker day is too noisy."""
_MOSTLY = 0.9
_COLUMNS = (
    *("hours_producing", "hours_stopped", "hours_planned"),
    *("sensed_kwh", "insolation", "missing_insolation", "temperature_factor"),
)


def degradation(
    workspace: Workspace, plant: Plant, last: date = date.max, device: str | None = None
) -> Degradation | None:
    """The change per year up to `last`, as a fraction, of the plant or of one inverter.

    None without two years of scanned days with measured irradiance.
    """
    ids = plant.inverter_ids
    devices = [device] if device else ids[:: -(-len(ids) // MOST_INVERTERS)]
    days = _fault_free_days(workspace, plant, devices, last)
    if days is None:
        return None
    ratings = {inverter.id: inverter.dc_kw for inverter in plant.inverters}
    rated = days["insolation"] * days["device"].map(ratings).astype(float)
    # Corrected and plain days must not be compared with each other.
    if days["temperature_factor"].notna().mean() >= _MOSTLY:
        rated = rated * days["temperature_factor"]
    sums = days.assign(rated=rated)[rated > 0].groupby("day")[["sensed_kwh", "rated"]].sum()
    return year_on_year(sums["sensed_kwh"] / sums["rated"])


def _fault_free_days(
    workspace: Workspace, plant: Plant, devices: Sequence[str], last: date
) -> pd.DataFrame | None:
    with workspace.db.read() as connection:
        state = progress.read(connection, plant.id)
    if state is None or state.last_day is None:
        return None
    first, last = state.first_day, min(last, state.last_day)
    if last - first < MIN_SPAN:
        return None
    ledger = Ledger(workspace, [plant.id], first, last, devices)
    days, _ = ledger.review(ledger.read(_COLUMNS))
    days = with_insolation(workspace, [plant], days, ledger.incidents.values())
    days["insolation"] -= days["missing_insolation"].fillna(0)
    # A loss without a known cause may be the degradation itself.
    healthy = ~(days["lost_kwh"] > 0) | (days["cause"] == "underperformance")
    running = ~(days["hours_stopped"] + days["hours_planned"] > 0) & (days["sensed_kwh"] > 0)
    return days[healthy & running & (days["insolation"] >= MIN_INSOLATION)]
