"""Exclusions, issued reports, the meter's days, and each inverter-day's intervals."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    days = "heliowatch_assessments"
    gap = sa.text("(hours_missing >= 1 OR hours_missing >= 0 AND measured_kwh IS NULL)")
    op.add_column(days, sa.Column("satellite_insolation", sa.Float))
    # A sensor ranks first among the references, so any other means that there was none.
    op.execute(
        f"UPDATE {days} SET satellite_insolation = insolation "
        "WHERE reference NOT IN ('', 'sensor') AND insolation > 0"
    )
    op.create_index(f"{days}_by_device", days, ["device", "plant", "day"])
    op.create_index(
        f"{days}_with_gaps",
        days,
        ["plant", "day", "device"],
        sqlite_where=gap,
        postgresql_where=gap,
    )
    op.create_index("heliowatch_incidents_by_device", "heliowatch_incidents", ["device", "plant"])
    op.create_table(
        "heliowatch_profiles", *_day_key(), sa.Column("profile", sa.LargeBinary, nullable=False)
    )
    op.create_table(
        "heliowatch_meters",
        *_day_key(),
        *(sa.Column(f"{name}_kwh", sa.Float) for name in ("measured", "missing", "unmetered")),
        *(sa.Column(name, sa.Float) for name in ("hours_missing", "counter_first", "counter_last")),
    )
    op.create_table(
        "heliowatch_exclusions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("plant", sa.Text, nullable=False),
        *(sa.Column(name, sa.DateTime, nullable=False) for name in ("starts_at", "ends_at")),
        sa.Column("inverters", sa.JSON, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("reason", "author", "source")),
        sa.Column("withdrawn_by", sa.Text),
    )
    op.create_index("heliowatch_exclusions_by_plant", "heliowatch_exclusions", ["plant", "ends_at"])
    op.create_table(
        "heliowatch_reports",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("month", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("issued_at", sa.DateTime, nullable=False),
        sa.Column("issued_by", sa.Text, nullable=False),
        *(sa.Column(name, sa.JSON, nullable=False) for name in ("changes", "statement", "sums")),
        sa.Column("html", sa.LargeBinary, nullable=False),
    )


def _day_key() -> list[sa.Column]:
    return [
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("device", sa.Text, primary_key=True),
    ]
