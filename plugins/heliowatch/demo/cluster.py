"""The demo fleet on PostgreSQL and S3, for docker-compose.yaml.

python -m heliowatch.demo.cluster FOLDER DATABASE_URL
"""

import sys
from pathlib import Path

import fsspec
from sqlalchemy import create_engine, make_url, text

from heliowatch.airflow.connections import storage_options
from heliowatch.demo.fleet import MEASURED_MONTH, write_demo_fleet

BUCKET = "heliowatch"
CONN_ID = "lake"
LAST_DAY = MEASURED_MONTH[1]
"""Here the simulated plants share the measured plant's days, so that one run scans them all."""


def prepare(folder: Path, database: str) -> None:
    store = fsspec.filesystem("s3", **storage_options(CONN_ID))
    if not store.exists(BUCKET):
        store.mkdir(BUCKET)

    url = make_url(database)
    with create_engine(url.set(database="postgres"), isolation_level="AUTOCOMMIT").connect() as sql:
        if url.database not in sql.scalars(text("SELECT datname FROM pg_database")):
            name = sql.dialect.identifier_preparer.quote(str(url.database))
            sql.execute(text(f"CREATE DATABASE {name}"))

    write_demo_fleet(
        folder, LAST_DAY, storage=f"s3://{BUCKET}/lake", storage_conn_id=CONN_ID, database=database
    )


if __name__ == "__main__":
    prepare(Path(sys.argv[1]), sys.argv[2])
