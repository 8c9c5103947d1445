"""SQL views for BI tools, made from the ledger's own expressions so that they agree with it."""

import hashlib

import sqlalchemy as sa

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.pipeline.ledger.amounts import LOST_KWH
from heliowatch.storage.database import Database, upsert
from heliowatch.storage.records import verdicts
from heliowatch.storage.records.incidents import CAUSE
from heliowatch.storage.tables import assessments, incidents, scans, store

_CATEGORIES = {name: cause.category for name, cause in CAUSES.items()}
# PostgreSQL replaces a view, and keeps its grants, only if new columns come last.
VIEWS = {
    "heliowatch_view_incidents": sa.select(
        *incidents.c["id", "plant", "device", "component"],
        sa.case(_CATEGORIES, value=CAUSE).label("category"),
        CAUSE.label("cause"),
        *incidents.c["severity", "started_on", "opened_on", "closed_on", "summary", "provisional"],
        LOST_KWH.label("lost_kwh"),
        verdicts.JUDGEMENT.label("review"),
        verdicts.ASSIGNEE.label("assignee"),
        verdicts.TICKET.label("ticket"),
        verdicts.DUE_ON.label("due_on"),
        verdicts.REPAIR.label("repair"),
    ).where(~incidents.c.withdrawn),
    "heliowatch_view_days": sa.select(
        *assessments.c["plant", "day", "device", "energy_kwh", "expected_kwh"],
        *assessments.c["expected_low_kwh", "expected_high_kwh"],
    ),
    "heliowatch_view_plants": sa.select(*scans.c["plant", "first_day", "last_day"]),
}


def create_views(database: Database) -> None:
    """Unless they are as this release defines them."""
    options = {"dialect": database.engine.dialect, "compile_kwargs": {"literal_binds": True}}
    queries = {name: str(query.compile(**options)) for name, query in VIEWS.items()}  # type: ignore[arg-type]
    row = {"key": "views", "value": hashlib.sha256(repr(queries).encode()).hexdigest()[:16]}
    with database.read() as connection:
        if connection.execute(sa.select(store).filter_by(**row)).first():
            return
    with database.write() as connection:
        upsert(connection, store, [row])  # Its lock keeps two processes from creating them at once.
        for name, query in queries.items():
            if database.file:
                connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
            create = "CREATE" if database.file else "CREATE OR REPLACE"
            connection.exec_driver_sql(f"{create} VIEW {name} AS {query}")
