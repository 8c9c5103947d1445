from datetime import date

import pandas as pd
import pytest

from heliowatch import api
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet


class Peak:
    """A team's own detector, written against the public names alone."""

    memory_days = 0

    def fit(self, history, seed):
        return api.Model(inverters=history.readings.plant.inverter_ids)

    def score(self, model, readings, past):
        peak = readings.frame("power_ac").groupby(readings.day).max().set_axis(readings.days)
        peak = peak.stack().rename_axis(["day", "device"])
        return api.Scores(pd.DataFrame({"peak_kw": peak, "flag": (peak < 1).astype(float)}))

    def error(self, model, recent):
        return 0.0


def test_notebook_scans_a_fleet_with_its_own_detector(tmp_path):
    down = date(2024, 5, 7)
    faults = [Fault("outage", "inv02", down)]
    made = simulate(make_plant(3), date(2024, 5, 1), 8, faults=faults, weather="clear")
    config = write_fleet(tmp_path, [made], detectors=["tests.test_api:Peak"])

    outcomes = api.run("2024-05-06", pd.Timestamp("2024-05-08"), config=config)
    assert set(outcomes["state"]) == {"ok"}
    incidents = api.incidents(config=config)
    assert incidents[["device", "cause", "opened_on"]].values.tolist() == [
        ["inv02", "outage", down]
    ]
    assert api.days("simulated", config=config)["status"].value_counts()["incident"] == 1
    flagged = api.scores("simulated", config=config).query("name == 'flag' and value == 1")
    assert flagged[["day", "device"]].values.tolist() == [[down, "inv02"]]
    with pytest.raises(api.HeliowatchError, match="Did you mean 'simulated'"):
        api.days("simulate", config=config)
    with pytest.raises(api.HeliowatchError, match="'May' is not a day"):
        api.run("May", down, config=config)
