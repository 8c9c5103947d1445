"""The watch and the wait for late data under a real scheduler, for a fleet given as `config`."""

from datetime import UTC, datetime, time, timedelta

import pandas as pd
import pytest
from tests.airflow.helpers import exported_incidents, mail_texts, succeed
from tests.support.airflow import running_airflow
from tests.support.working_day import ZONE, export, write_config

from heliowatch import api
from heliowatch.airflow import NIGHTLY, WATCH
from heliowatch.demo.local_airflow import AIRFLOW
from heliowatch.demo.mailbox import Mailbox
from heliowatch.simulation import make_plant, simulate

pytestmark = pytest.mark.servers

DAGS = """\
from heliowatch.airflow.dags import backfill_dag, nightly_dag, retrain_dag, watch_dag

own = {{"config": {config!r}, "default_args": {{"retries": 0}}}}
nightly, watch = nightly_dag(**own), watch_dag(**own)
retrain, backfill = retrain_dag(**own), backfill_dag(**own)
"""


def test_a_stop_at_noon_is_mailed_once_and_a_late_export_is_scanned_in_silence(tmp_path):
    day = datetime.now(ZONE).date() - timedelta(days=1)
    midnight, noon, two = (
        pd.Timestamp.combine(day, time(h)).tz_localize(ZONE) for h in (0, 12, 14)
    )
    plants = [make_plant(3, id=name) for name in ("north", "south")]
    north, south = (
        simulate(plant, day - timedelta(days=6), 7, weather="clear").samples for plant in plants
    )
    north.loc[(north["device"] == "inv02") & (north["timestamp"] >= noon), "power_ac"] = 0.0
    config = write_config(tmp_path, plants)
    export(tmp_path, "north", north[north["timestamp"] < midnight])
    export(tmp_path, "south", south[south["timestamp"] < midnight])
    api.run(day - timedelta(days=1), day - timedelta(days=1), config=config)

    mailbox = Mailbox(tmp_path / "mail")
    settings = {"HELIOWATCH_CONFIG": "", "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection}
    dags = DAGS.format(config=str(config))
    with mailbox, running_airflow(tmp_path, config, True, settings, dags) as airflow:
        airflow.processes.start(
            "triggerer", [*AIRFLOW, "triggerer", "--skip-serve-logs"], airflow.env
        )
        export(tmp_path, "north", north[north["timestamp"] < two])
        for _ in range(2):
            succeed(airflow, airflow.trigger(WATCH, at=two.astimezone(UTC).isoformat()))
        [mail], [early] = mail_texts(mailbox), exported_incidents(config)
        assert "north / inv02: outage" in mail
        assert f"/heliowatch/fleets/{WATCH}/incidents/{early['id']}" in mail

        export(tmp_path, "north", north)
        run = airflow.trigger(NIGHTLY)
        airflow.processes.wait_for("the wait", lambda: ("late", "deferred") in airflow.tasks(run))
        [carried] = exported_incidents(config)
        assert (carried["id"], carried["provisional"]) == (early["id"], "False")
        export(tmp_path, "south", south)
        succeed(airflow, run)
        [event] = airflow.api("assets/events")["asset_events"]

    assert mail_texts(mailbox) == [mail]
    assert api.days("south", config=config)["day"].max() == day
    changes = {"day": str(day), "plants": ["north", "south"], "incidents": [early["id"]]}
    assert event["extra"] == changes
