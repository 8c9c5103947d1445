"""The tables of the first release."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "heliowatch_files",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("path", sa.Text, primary_key=True),
        sa.Column("stamp", sa.Text, nullable=False),
        sa.Column("problem", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
    )
    op.create_table(
        "heliowatch_manifest",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("ingested", sa.Text, nullable=False),
        sa.Column("validated", sa.Text, nullable=False),
        sa.Column("samples", sa.Text, nullable=False),
        sa.Column("scanned", sa.Text, nullable=False),
        sa.Column("scan_settings", sa.Text, nullable=False),
        sa.Column("rows", sa.Integer, nullable=False),
        sa.Column("rejected", sa.Integer, nullable=False),
    )
    op.create_table(
        "heliowatch_checks",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("rules", sa.Text, nullable=False),
        sa.Column("scales", sa.JSON, nullable=False),
        sa.Column("lateness", sa.JSON, nullable=False),
    )
    op.create_table(
        "heliowatch_findings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("plant", sa.Text, nullable=False),
        sa.Column("stage", sa.Text, nullable=False),
        sa.Column("day", sa.Date),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("device", sa.Text, nullable=False),
        sa.Column("signal", sa.Text, nullable=False),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
    )
    op.create_index("heliowatch_findings_by_day", "heliowatch_findings", ["plant", "day"])
    op.create_table(
        "heliowatch_outcomes",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("stage", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "heliowatch_leases",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("pid", sa.Integer, nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "heliowatch_scans",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("first_day", sa.Date, nullable=False),
        sa.Column("next_day", sa.Date, nullable=False),
        sa.Column("last_day", sa.Date),
        sa.Column("settings", sa.Text, nullable=False),
    )
    op.create_table(
        "heliowatch_checkpoints",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("kept", sa.Boolean, nullable=False),
        sa.Column("memory", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "heliowatch_scores",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("detector", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("labels", sa.Text, nullable=False),
        sa.Column("numbers", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "heliowatch_assessments",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("device", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("energy_kwh", sa.Float),
        sa.Column("expected_kwh", sa.Float),
        sa.Column("lost_kwh", sa.Float),
    )
    op.create_table(
        "heliowatch_drafts",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("opened_on", sa.Date, primary_key=True),
        sa.Column("device", sa.Text, primary_key=True),
        sa.Column("symptom", sa.Text, primary_key=True),
        sa.Column("incident", sa.Text, nullable=False),
    )
    op.create_table(
        "heliowatch_incidents",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("plant", sa.Text, nullable=False),
        sa.Column("device", sa.Text, nullable=False),
        sa.Column("symptom", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("severity", sa.Integer, nullable=False),
        sa.Column("started_on", sa.Date, nullable=False),
        sa.Column("opened_on", sa.Date, nullable=False),
        sa.Column("last_seen_on", sa.Date, nullable=False),
        sa.Column("closed_on", sa.Date),
        sa.Column("lost_kwh", sa.Float, nullable=False),
        sa.Column("daily_kwh", sa.Float, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("reasons", sa.JSON, nullable=False),
        sa.Column("corrected_cause", sa.Text),
        sa.Column("withdrawn", sa.Boolean, nullable=False),
        sa.Column("found_live", sa.Boolean, nullable=False),
        sa.Column("changed_live", sa.Boolean, nullable=False),
        sa.Column("noticed", sa.Boolean, nullable=False),
        sa.Column("updated_at", sa.DateTime, nullable=False),
    )
    op.create_index(
        "heliowatch_incidents_by_plant", "heliowatch_incidents", ["plant", "last_seen_on"]
    )
    op.create_table(
        "heliowatch_models",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("due_on", sa.Date, primary_key=True),
        sa.Column("trained_from", sa.Date),
        sa.Column("trained_to", sa.Date),
        sa.Column("features", sa.JSON, nullable=False),
        sa.Column("inverters", sa.JSON, nullable=False),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("held_out", sa.Boolean, nullable=False),
        sa.Column("promoted", sa.Boolean, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("trained_at", sa.DateTime, nullable=False),
    )
    op.create_index("heliowatch_models_by_format", "heliowatch_models", ["format"])
    op.create_table(
        "heliowatch_pins",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("since", sa.Date, primary_key=True),
        sa.Column("due_on", sa.Date),
    )
    op.create_table(
        "heliowatch_verdicts",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("incident", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("who", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("until", sa.Date),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("severity", sa.Integer, nullable=False),
        sa.Column("first_day", sa.Date, nullable=False),
        sa.Column("last_day", sa.Date, nullable=False),
    )
    op.create_index("heliowatch_verdicts_by_incident", "heliowatch_verdicts", ["incident"])
    op.create_table(
        "heliowatch_outbox",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("route", sa.Text, nullable=False),
        sa.Column("occasion", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("queued_at", sa.DateTime, nullable=False),
        sa.Column("done_at", sa.DateTime),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text, nullable=False),
    )
    op.create_index("heliowatch_outbox_by_route", "heliowatch_outbox", ["route", "occasion"])
    op.create_table(
        "heliowatch_told",
        sa.Column("route", sa.Text, primary_key=True),
        sa.Column("incident", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("severity", sa.Integer, nullable=False),
        sa.Column("category", sa.Text, nullable=False),
        sa.Column("closed_on", sa.Date),
    )
    op.create_table(
        "heliowatch_told_unassessed",
        sa.Column("route", sa.Text, primary_key=True),
        sa.Column("plant", sa.Text, primary_key=True),
    )
