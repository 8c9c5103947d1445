"""An inverter stops, sends zeros for two days, and then falls silent for nine."""

import pytest
from tests.support import panel
from tests.support.desk import EMAIL
from tests.support.scanning import day, fleet, run, simulation

from heliowatch.charts.day import power
from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.day import load_day, telling_day
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault
from heliowatch.web.views import evidence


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
    assert "Production was 0 kWh" in text
    assert "Data is missing on 9 of its days, from 5 May to 13 May 2024." in text
    assert "sent little or no data" not in text and "expected values only" not in text


def test_a_day_without_samples_says_so_on_the_page_and_in_the_chart(stopped):
    workspace, incident = stopped
    page = panel.client(workspace).get(f"/incidents/{incident.id}?day={day(8)}")
    assert "This inverter sent little or no data on this day" in panel.Document(page.text).text
    shown = load_day(workspace, workspace.plant(incident.plant), day(8))
    assert "no data" in power(shown.readings, shown.baselines, "inv01").title


def test_the_daily_energy_reaches_an_incidents_end_however_early_the_day_shown(stopped):
    workspace, incident = stopped
    [energy] = evidence.of_incident(workspace, incident, day(1))["trends"]
    assert energy.x_range[1] > day(11).toordinal()


def test_data_quality_names_the_silent_inverter(stopped):
    workspace, incident = stopped
    page = panel.client(workspace).get("/plant", params={"plant": incident.plant})
    assert "inv01 has missing data on 9 days" in panel.Document(page.text).text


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


def test_a_detector_without_a_score_says_what_happened(stopped):
    workspace, incident = stopped
    fleet = workspace.fleet.model_copy(update={"detectors": ["som_kpi"]})
    web = panel.client(Workspace(fleet))
    down, text = (
        panel.Document(web.get(f"/incidents/{incident.id}?day={day(n)}").text).text for n in (2, 8)
    )
    assert "SOM KPI Outage It produced 0 kWh and lost" in down
    assert "SOM KPI No data The inverter sent too little data during this outage" in text
