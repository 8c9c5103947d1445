"""An inverter stops, sends zeros for two days, and then falls silent for nine."""

import pytest
from tests.support import panel
from tests.support.desk import EMAIL
from tests.support.scanning import day, fleet, run, simulation

from heliowatch.charts.day import power
from heliowatch.pipeline.alerts import queue_messages
from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.views import incidents
from heliowatch.pipeline.views.day import load_day, telling_day
from heliowatch.simulation import Fault
from heliowatch.web import evidence


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    faults = [Fault("outage", "inv01", day(1), days=11), Fault("data_gap", "inv01", day(3), days=9)]
    workspace = fleet(tmp_path_factory.mktemp("silent"), simulation(faults), detectors=[])
    run(workspace)
    [incident] = incidents.find(workspace)
    assert (incident.cause, incident.last_seen_on) == ("outage", day(11))
    yield workspace, incident
    workspace.close()


def test_the_day_shown_has_samples(stopped):
    workspace, incident = stopped
    assert telling_day(workspace, incident) in (day(1), day(2))
    text = panel.Document(panel.client(workspace).get(f"/incidents/{incident.id}").text).text
    assert "Made 0 kWh" in text
    assert "No usable samples came on 9 of its days, from 5 May to 13 May 2024." in text
    assert "sent little or nothing" not in text and "only what was expected" not in text


def test_a_day_without_samples_says_so_on_the_page_and_in_the_chart(stopped):
    workspace, incident = stopped
    page = panel.client(workspace).get(f"/incidents/{incident.id}?day={day(8)}")
    assert "This inverter sent little or nothing on this day" in panel.Document(page.text).text
    shown = load_day(workspace, workspace.plant(incident.plant), day(8))
    assert "no samples" in power(shown.readings, shown.baselines, "inv01").title


def test_the_daily_energy_reaches_an_incidents_end_however_early_the_day_shown(stopped):
    workspace, incident = stopped
    [energy] = evidence.of_incident(workspace, incident, day(1))["trends"]
    assert energy.x_range[1] > day(11).toordinal()


def test_data_quality_names_the_silent_inverter(stopped):
    workspace, incident = stopped
    page = panel.client(workspace).get("/plant", params={"plant": incident.plant})
    assert "inv01 sent nothing usable on 9 days" in panel.Document(page.text).text


def test_the_email_of_a_data_gap_has_no_curve_that_could_pass_for_output(tmp_path):
    gap = [Fault("data_gap", "inv01", day(1), days=9)]
    workspace = fleet(tmp_path, simulation(gap), detectors=[], alerts=[EMAIL])
    run(workspace, last=2)
    sent = []
    queue_messages(workspace)
    deliver(workspace, Senders(lambda _, message: sent.append(message), None))
    [mail] = sent
    assert "data gap" in mail["Subject"] and mail["Subject"].endswith("inv01")
    assert "image/png" not in [part.get_content_type() for part in mail.walk()]
