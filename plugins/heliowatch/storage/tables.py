"""The SQL tables. Their prefix lets them share a database with Airflow."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Float,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    text,
)

metadata = MetaData()


class Instant(TypeDecorator):
    """A moment with its zone; SQLite would drop the zone. In a migration it is `DateTime()`."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def _key(name: str, kind: Any = Text) -> Column:
    return Column(name, kind, primary_key=True)


def _required(name: str, kind: Any = Text) -> Column:
    return Column(name, kind, nullable=False)


store = Table(
    "heliowatch_store",
    metadata,
    _key("key"),
    _required("value"),
)

files = Table(
    "heliowatch_files",
    metadata,
    _key("plant"),
    _key("path"),
    _required("stamp"),
    _required("problem"),
    _required("details", JSON),
)

manifest = Table(
    "heliowatch_manifest",
    metadata,
    _key("plant"),
    _key("day", Date),
    # Digests. A stage has work where the one before it differs from its own.
    _required("ingested"),
    _required("validated"),
    _required("samples"),
    _required("scanned"),
    _required("scan_settings"),
    _required("rows", Integer),
    _required("rejected", Integer),
    Column("neighbours", Text),
)

checks = Table(
    "heliowatch_checks",
    metadata,
    _key("plant"),
    _key("day", Date),
    _required("rules"),
    _required("scales", JSON),
    _required("lateness", JSON),
)

findings = Table(
    "heliowatch_findings",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("plant"),
    _required("stage"),
    Column("day", Date),
    _required("kind"),
    _required("device"),
    _required("signal"),
    _required("count", Integer),
    _required("message"),
    Index("heliowatch_findings_by_day", "plant", "day"),
)

outcomes = Table(
    "heliowatch_outcomes",
    metadata,
    _key("plant"),
    _key("stage"),
    _required("state"),
    _required("message"),
    _required("at", Instant),
)

leases = Table(
    "heliowatch_leases",
    metadata,
    _key("name"),
    _required("token"),
    _required("host"),
    _required("pid", Integer),
    _required("expires_at", Instant),
)

scans = Table(
    "heliowatch_scans",
    metadata,
    _key("plant"),
    _required("first_day", Date),
    _required("next_day", Date),
    Column("last_day", Date),
    _required("settings"),
)

checkpoints = Table(
    "heliowatch_checkpoints",
    metadata,
    _key("plant"),
    _key("day", Date),
    _required("kept", Boolean),
    _required("memory", LargeBinary),
)

scores = Table(
    "heliowatch_scores",
    metadata,
    _key("plant"),
    _key("detector"),
    _key("day", Date),
    _required("labels"),
    _required("numbers", LargeBinary),
)

HAS_GAP = text("(hours_missing >= 1 OR hours_missing >= 0 AND measured_kwh IS NULL)")
"""Of an inverter's or a meter's day. As text, or SQLite would not match it with its index."""

assessments = Table(
    "heliowatch_assessments",
    metadata,
    _key("plant"),
    _key("day", Date),
    _key("device"),
    _required("status"),
    _required("reason"),
    _required("cause"),
    Column("energy_kwh", Float),
    Column("expected_kwh", Float),
    Column("lost_kwh", Float),
    # The rest is null on the days that release 1.0.0 scanned.
    Column("losses", Text),
    Column("reference", Text),
    Column("smallest_loss", Float),
    # Null on the days that releases before 1.2 scanned.
    Column("expected_low_kwh", Float),
    Column("expected_high_kwh", Float),
    # The totals of `reporting.intervals`.
    *(Column(f"hours_{n}", Float) for n in ("producing", "planned", "stopped", "idle", "missing")),
    *(Column(f"{n}_kwh", Float) for n in ("measured", "planned", "stopped", "missing", "sensed")),
    *(Column(n, Float) for n in ("insolation", "missing_insolation", "temperature_factor")),
    *(Column(n, Float) for n in ("counter_first", "counter_last")),
    Column("satellite_insolation", Float),
    # With the plant first, SQLite would take it for a plant's days too, and read all of them.
    Index("heliowatch_assessments_by_device", "device", "plant", "day"),
    Index(
        "heliowatch_assessments_with_gaps",
        *("plant", "day", "device"),
        sqlite_where=HAS_GAP,
        postgresql_where=HAS_GAP,
    ),
)

# Each inverter-day's intervals, as `reporting.profiles` packs them. Few figures read them.
profiles = Table(
    "heliowatch_profiles",
    metadata,
    _key("plant"),
    _key("day", Date),
    _key("device"),
    _required("profile", LargeBinary),
)

meters = Table(
    "heliowatch_meters",
    metadata,
    _key("plant"),
    _key("day", Date),
    _key("device"),
    *(Column(f"{n}_kwh", Float) for n in ("measured", "missing", "unmetered")),
    *(Column(n, Float) for n in ("hours_missing", "counter_first", "counter_last")),
)

exclusions = Table(
    "heliowatch_exclusions",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("plant"),
    _required("starts_at", Instant),
    _required("ends_at", Instant),
    _required("inverters", JSON),
    _required("reason"),
    _required("author"),
    _required("source"),
    Column("withdrawn_by", Text),
    Index("heliowatch_exclusions_by_plant", "plant", "ends_at"),
)

reports = Table(
    "heliowatch_reports",
    metadata,
    _key("plant"),
    _key("month", Date),
    _key("revision", Integer),
    _required("issued_at", Instant),
    _required("issued_by"),
    _required("changes", JSON),
    _required("statement", JSON),
    _required("sums", JSON),
    _required("html", LargeBinary),
)

# What the scan believes so far. It is rewound freely; people see only `incidents`.
drafts = Table(
    "heliowatch_drafts",
    metadata,
    _key("plant"),
    _key("opened_on", Date),
    _key("device"),
    _key("symptom"),
    _required("incident"),
)

incidents = Table(
    "heliowatch_incidents",
    metadata,
    _key("id"),
    _required("plant"),
    _required("device"),
    _required("symptom"),
    _required("cause"),
    _required("severity", Integer),
    _required("started_on", Date),
    _required("opened_on", Date),
    _required("last_seen_on", Date),
    Column("closed_on", Date),
    _required("lost_kwh", Float),
    _required("daily_kwh", Float),
    _required("summary"),
    _required("reasons", JSON),
    Column("component", Text, nullable=False, server_default=""),
    Column("action", Text, nullable=False, server_default=""),
    Column("confidence", Float),
    Column("corrected_cause", Text),
    _required("withdrawn", Boolean),
    _required("found_live", Boolean),
    _required("changed_live", Boolean),
    _required("noticed", Boolean),
    _required("updated_at", Instant),
    # What the hourly watch writes; see `records.provisional`.
    Column("provisional", Boolean, nullable=False, server_default="0"),
    Column("restored_on", Date),
    Column("continued_as", Text),
    Index("heliowatch_incidents_by_plant", "plant", "last_seen_on"),
    Index("heliowatch_incidents_by_device", "device", "plant"),
)

models = Table(
    "heliowatch_models",
    metadata,
    _key("plant"),
    _key("name"),
    _key("due_on", Date),
    Column("trained_from", Date),
    Column("trained_to", Date),
    _required("features", JSON),
    _required("inverters", JSON),
    _required("format", Integer),
    _required("held_out", Boolean),
    _required("promoted", Boolean),
    _required("reason"),
    _required("file"),
    _required("trained_at", Instant),
    Index("heliowatch_models_by_format", "format"),
)

pins = Table(
    "heliowatch_pins",
    metadata,
    _key("plant"),
    _key("name"),
    _key("since", Date),
    Column("due_on", Date),
)

verdicts = Table(
    "heliowatch_verdicts",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("incident"),
    _required("action"),
    _required("who"),
    _required("at", Instant),
    _required("comment"),
    Column("until", Date),
    _required("cause"),
    _required("severity", Integer),
    _required("first_day", Date),
    _required("last_day", Date),
    Column("assignee", Text),
    Column("undoes", Integer),
    Column("ticket", Text),
    Column("due_on", Date),
    Column("repaired_on", Date),
    Index("heliowatch_verdicts_by_incident", "incident"),
)

outbox = Table(
    "heliowatch_outbox",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("route"),
    _required("occasion"),
    _required("subject"),
    _required("body", LargeBinary),
    _required("queued_at", Instant),
    Column("done_at", Instant),
    _required("attempts", Integer),
    _required("error"),
    Column("retry_at", Instant),
    Column("settled", Text),
    Index("heliowatch_outbox_by_route", "route", "occasion"),
)

told = Table(
    "heliowatch_told",
    metadata,
    _key("route"),
    _key("incident"),
    _required("state"),
    _required("severity", Integer),
    _required("category"),
    Column("closed_on", Date),
    Column("repair_check", Integer, nullable=False, server_default="0"),
)

told_unassessed = Table(
    "heliowatch_told_unassessed",
    metadata,
    _key("route"),
    _key("plant"),
)

# The routes as they were when messages were last queued.
routes = Table(
    "heliowatch_routes",
    metadata,
    _key("route"),
    _required("settings", JSON),
)

watched = Table(
    "heliowatch_watched",
    metadata,
    _key("plant"),
    _key("device"),
    _required("has_left", Boolean),
)

missed = Table(
    "heliowatch_missed",
    metadata,
    _key("plant"),
    _key("last_day", Date),
    _required("first_day", Date),
    _required("notified", Boolean),
)

# How each plant's data arrives during the day, as `diagnosis.early.Contact` describes.
contacts = Table(
    "heliowatch_contacts",
    metadata,
    _key("plant"),
    _required("newest", Instant),
    _required("wait_hours", Float),
)
