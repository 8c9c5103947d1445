"""For each plant-day: a digest of the neighbours' samples that its scan has reckoned with."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    columns = sa.inspect(op.get_bind()).get_columns("heliowatch_manifest")
    if "neighbours" not in {one["name"] for one in columns}:
        op.add_column("heliowatch_manifest", sa.Column("neighbours", sa.Text))
