"""A store whose incidents a test writes by hand, and senders that keep what they are given."""

from datetime import date, timedelta

import pandas as pd
import yaml

from heliowatch.domain.incidents import Incident
from heliowatch.pipeline.delivery import Senders, deliver
from heliowatch.pipeline.delivery.queueing import queue_messages
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import assessments, incidents, progress

HOSTILE = "{{ 7*7 }} <b>&<!channel>"
EMAIL = {"channel": "email", "to": ["ops@example.org"]}
SLACK = {"channel": "slack"}


def may(day):
    return date(2025, 5, 1) + timedelta(days=day - 1)


def fault(device="inv07", **changes):
    values = {
        "symptom": "loss",
        "cause": "string_loss",
        "severity": 3,
        "started_on": may(12),
        "opened_on": may(13),
        "last_seen_on": may(17),
        "lost_kwh": 310,
        "daily_kwh": 51.7,
        "summary": "24% under expected",
        "reasons": ["DC current is down and voltage is normal."],
    }
    return Incident(device=device, **values | changes)


class Desk:
    def __init__(self, folder, plants=("north-field",), **keys):
        self.config = folder / "fleet.yaml"
        place = {"latitude": 40.4, "longitude": -3.7, "timezone": "Europe/Madrid"}
        inverters = [{"id": f"inv0{number}", "dc_kw": 100} for number in (7, 8, 9)]
        priced = {"tariff": 0.1, "currency": "EUR", "inverters": inverters}
        self.keys = {
            "airflow_url": "https://airflow.example.org",
            "plants": [{"id": name, **place, **priced} for name in plants],
        }
        self.configure(**{"alerts": [SLACK], **keys})
        for name in plants:
            self.scan(plant=name)

    def configure(self, **keys):
        self.keys |= keys
        self.config.write_text(yaml.safe_dump(self.keys))
        self.workspace = Workspace.open(self.config)

    def scan(self, *found, day=17, live=True, plant="north-field", reason="", energy=500.0):
        """Leave what a scan would have left. With a `reason`, no inverter was assessed."""
        status = "not_assessed" if reason else "healthy"
        rows = pd.DataFrame({"device": self.workspace.plant(plant).inverter_ids}).assign(
            day=may(day), status=status, reason=reason, cause="", energy_kwh=energy
        )
        rows = rows.assign(expected_kwh=500.0, lost_kwh=0.0)
        with self.workspace.db.write() as connection:
            progress.write(connection, progress.Progress(plant, may(1), may(day + 1), may(day), ""))
            assessments.write(connection, {plant: (may(day), may(day), rows)})
            since = may(1) if live else None
            incidents.publish(connection, plant, found, complete=True, live_since=since)
            stored = incidents.read(connection)
        return {one.device: one.id for one in stored if one.plant == plant}

    def night(self):
        """Queue and deliver: the messages that went out, as (connection, message)."""
        sent = []
        queue_messages(self.workspace)

        def keep(conn_id, message):
            sent.append((conn_id, message))

        assert deliver(self.workspace, Senders(keep, keep)).failures == []
        return sent

    def told(self):
        """The text of the night's only message, or None if it was quiet."""
        sent = self.night()
        assert len(sent) <= 1
        return text_of(sent[0][1]) if sent else None


def text_of(message):
    if isinstance(message, dict):
        return "\n".join(block["text"]["text"] for block in message["blocks"] if "text" in block)
    return " ".join(message.get_body(["plain"]).get_content().split())
