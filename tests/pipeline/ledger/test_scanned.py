"""From exports to the monthly figures, through a real scan."""

import pandas as pd
import pytest
from tests.support import panel
from tests.support.panel import day
from tests.support.renaming import edit

from heliowatch.pipeline.queries import export
from heliowatch.pipeline.queries.plant import Period
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import write_fleet


def test_a_meter_and_the_logbooks_exclusion_reach_the_figures(tmp_path):
    simulation = panel.simulation()
    config = write_fleet(tmp_path, [simulation], logbook=False)
    samples = simulation.between(day(-3), day(6))
    kw = 0.97 * samples.groupby("timestamp")["power_ac"].sum()
    kw.to_frame().assign(device="Revenue").to_csv(tmp_path / "meter.csv")
    (tmp_path / "log.csv").write_text(
        f"start,end,device,event\n{day(1)},{day(1)},inv04,Exclusion: the owner's roof work\n"
    )

    def contract(plant):
        plant["sources"].append({"path": "meter.csv"})
        plant["components"] = [{"id": "revenue", "kind": "meter"}]
        plant["tariffs"], plant["logbook"] = [{"since": day(3), "price": 0.2}], "log.csv"

    edit(tmp_path, contract)
    workspace = Workspace.open(config)
    panel.scan(workspace, 0, 5)
    plants = workspace.plants()
    assert Period(workspace, plants[0], day(-3), day(5)).findings() == []
    [month] = export.month_rows(workspace, plants, by="plant")
    truth = simulation.truth["energy_kwh"].groupby("day").sum()
    revenue = 0.97 * (0.1 * truth[day(0) : day(2)].sum() + 0.2 * truth[day(3) : day(5)].sum())
    assert month["revenue"] == pytest.approx(revenue, rel=0.002)
    assert (month["metered_share"], month["availability_time"]) == (1, 1)
    assert month["lost_outage_kwh"] > 500 and month["hours_excluded"] > 2.5

    incidents = pd.DataFrame(export.incident_rows(export.find_incidents(workspace, plants)))
    days = pd.DataFrame(export.day_rows(workspace, plants))
    lost = month["lost_outage_kwh"] + month["lost_string_loss_kwh"]
    assert [incidents["lost_kwh"].sum(), days["lost_kwh"].sum()] == pytest.approx([lost, lost])
    assert incidents["lost_money"].sum() == pytest.approx(month["revenue_lost"], abs=0.02)
