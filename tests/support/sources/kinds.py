"""Every kind of source, running on loopback and holding samples that a test gives it."""

import gzip
import json
from collections.abc import Callable
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date

import pandas as pd
import pytest
import yaml
from sqlalchemy import create_engine, make_url, text
from tests.support import stores
from tests.support.exports import plant
from tests.support.sources.servers import ftp_server, sftp_server
from tests.support.sources.vendors import Huawei, SolarEdge, Vcom
from tests.support.sources.web import SECRET

from heliowatch.airflow.workspace import open_workspace
from heliowatch.demo.processes import free_port
from heliowatch.pipeline.nightly.ingest import Scope, fetch_all, ingest
from heliowatch.pipeline.nightly.validate import validate
from heliowatch.storage.records import manifest

QUERY = "select * from samples where plant = :plant and ts >= :start and ts < :end"
WRONG = f"wr0ng-{SECRET}"


@dataclass
class Kind:
    source: dict
    hold: Callable
    """Makes these samples all that the source holds for the plant `field`."""
    connection: dict | None = None
    refused: dict | None = None
    """Changes to the connection, with which the server refuses it."""
    stand_in: object = None

    def unreachable(self):
        """The connection, pointing at a port on which nothing listens."""
        port, connection = free_port(), self.connection
        if connection["conn_type"] == "aws":
            return connection | {"extra": s3_extra(f"http://127.0.0.1:{port}")}
        if connection["conn_type"] == "sqlite":
            return connection | {"host": connection["host"] + "/absent/samples.db"}
        return connection | {"host": "127.0.0.1", "port": port}


def s3_extra(url):
    return {"endpoint_url": url, "config_kwargs": {"retries": {"max_attempts": 0}}}


def _drop(folder):
    (folder / "drop/in").mkdir(parents=True)
    return lambda samples: samples.to_csv(folder / "drop/in/export.csv", index=False)


@contextmanager
def local(folder):
    yield Kind({"path": f"{folder}/drop/in/*.csv"}, _drop(folder))


@contextmanager
def s3(folder):
    import s3fs

    with stores.s3() as new_bucket:
        lake, options = new_bucket()
        url, client = lake.removesuffix("/lake"), s3fs.S3FileSystem(**options)
        login = {"login": "ops", "password": SECRET, "extra": s3_extra(options["endpoint_url"])}
        yield Kind(
            {"path": f"{url}/in/*.csv", "conn_id": "source"},
            lambda samples: client.pipe(
                f"{url}/in/export.csv", samples.to_csv(index=False).encode()
            ),
            {"conn_type": "aws", **login},
        )


@contextmanager
def sftp(folder):
    hold = _drop(folder)
    with sftp_server(folder / "drop") as (port, key):
        login = {"login": "ops", "password": SECRET, "extra": {"host_key": key}}
        connection = {"conn_type": "sftp", "host": "127.0.0.1", "port": port, **login}
        source = {"path": "sftp://127.0.0.1/in/*.csv", "conn_id": "source"}
        yield Kind(source, hold, connection, {"password": WRONG})


@contextmanager
def ftp(folder):
    hold = _drop(folder)
    with ftp_server(folder / "drop") as port:
        connection = {"conn_type": "ftp", "host": "127.0.0.1", "port": port, "login": "ops"}
        source = {"path": "ftp:///in", "conn_id": "source"}
        yield Kind(source, hold, connection | {"password": SECRET}, {"password": WRONG})


def _table(engine):
    def hold(samples):
        rows = samples.rename(columns={"timestamp": "ts"}).assign(plant="field")
        rows["ts"] = rows["ts"].dt.tz_convert("UTC").dt.tz_localize(None)
        rows.sample(frac=1, random_state=0).to_sql(
            "samples", engine, if_exists="replace", index=False
        )
        engine.dispose()

    return hold


@contextmanager
def sqlite(folder):
    connection = {"conn_type": "sqlite", "host": f"{folder}/samples.db", "extra": {}}
    hold = _table(create_engine(f"sqlite:///{folder}/samples.db"))
    yield Kind({"sql": QUERY, "conn_id": "source"}, hold, connection)


@contextmanager
def postgres(folder):
    with stores.postgres() as new_database:
        url = make_url(new_database())
        engine = create_engine(url)
        with engine.begin() as connection:  # The times are UTC, whatever the server's zone.
            connection.execute(text(f"ALTER DATABASE {url.database} SET timezone = 'Asia/Tokyo'"))
        login = {"login": "postgres", "password": SECRET, "schema": url.database}
        connection = {"conn_type": "postgres", "host": url.host, "port": url.port, **login}
        yield Kind({"sql": QUERY, "conn_id": "source"}, _table(engine), connection, {"login": "x"})


def _vendor(stand_in_class):
    @contextmanager
    def kind(folder):
        with stand_in_class() as stand_in, pytest.MonkeyPatch.context() as patch:
            patch.setattr("heliowatch.sources.services.http.pause", stand_in.wait)
            source = {"api": stand_in.api, "conn_id": "source", "site": "A1", "history_days": 2}
            yield Kind(
                source,
                lambda samples: stand_in.sites.update(A1=samples),
                stand_in.connection,
                {"password": WRONG},
                stand_in,
            )

    return kind


KINDS = {"folder": local, "s3": s3, "sftp": sftp, "ftp": ftp, "sqlite": sqlite}
KINDS |= {"postgres": postgres} | {one.api: _vendor(one) for one in (Vcom, Huawei, SolarEdge)}


def each_kind(*left_out):
    slow = ("s3", "sftp", "ftp", "postgres")
    names = [name for name in KINDS if name not in left_out]
    return [pytest.param(name, marks=[pytest.mark.servers] * (name in slow)) for name in names]


class Station:
    """A fleet in a folder, taken from its sources to stored samples as a night would."""

    def __init__(self, folder, monkeypatch):
        self.config, self._monkeypatch = folder / "fleet.yaml", monkeypatch
        folder.mkdir(exist_ok=True)
        monkeypatch.setattr("heliowatch.sources.access.PAUSES", (0, 0))

    def connect(self, connection, conn_id="source"):
        self._monkeypatch.setenv(f"AIRFLOW_CONN_{conn_id.upper()}", json.dumps(connection))

    def configure(self, inverters=("inv1", "inv2"), settings=None, **sources):
        """A plant for each keyword, with that source."""
        plants = [
            plant(*inverters, id=name, sources=[source] if source else [])
            for name, source in sources.items()
        ]
        dumped = [one.model_dump(mode="json", exclude_defaults=True) for one in plants]
        self.config.write_text(yaml.safe_dump({"plants": dumped, **(settings or {})}))

    def night(self, day, first=None):
        """The outcomes of ingestion, by plant."""
        scope = Scope(date.fromisoformat(day), first and date.fromisoformat(first))
        with closing(open_workspace(self.config)) as workspace:
            plants = workspace.plants()
            fetch_all(workspace, plants, scope)
            return {outcome.plant: outcome for outcome in ingest(workspace, plants, scope)}

    def stored(self, name="field", area="raw"):
        with closing(open_workspace(self.config)) as workspace:
            if area != "raw":
                validate(workspace, [workspace.plant(name)])
            with workspace.db.read() as connection:
                days = {
                    *manifest.unvalidated(connection, [name])[name],
                    *manifest.stored_days(connection, name),
                }
            rows = workspace.lake.read(area, name, days)
        return rows.sort_values(["device", "timestamp"], ignore_index=True)


def assert_no_secret(station, *texts):
    """In those texts, or in any file of the lake or the database."""
    files = [path for path in (station.config.parent / "lake").rglob("*") if path.is_file()]
    assert any(path.name == "heliowatch.db" for path in files)
    for path in files:
        content = path.read_bytes()
        if path.suffix == ".parquet":
            content = pd.read_parquet(path).to_csv().encode()
        texts += (
            (gzip.decompress(content) if path.suffix == ".gz" else content).decode("latin-1"),
        )
    assert [text for text in texts if "s3cret" in text or "pl4nted" in text] == []
