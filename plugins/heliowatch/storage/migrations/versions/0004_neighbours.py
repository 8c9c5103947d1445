"""For each plant-day: a digest of the neighbours' samples that its scan has reckoned with.

What release 1.0.0 has scanned stays as it was notified. Its days are marked as judged without
neighbours, and the morning of the upgrade is kept, for a rescan of later days to start from.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    columns = sa.inspect(op.get_bind()).get_columns("heliowatch_manifest")
    if "neighbours" not in {one["name"] for one in columns}:
        op.add_column("heliowatch_manifest", sa.Column("neighbours", sa.Text))
    op.execute("UPDATE heliowatch_manifest SET neighbours = '' WHERE scan_settings != ''")
    op.execute("UPDATE heliowatch_checkpoints SET kept = true")
