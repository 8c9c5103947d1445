"""A PostgreSQL server and an S3 server (moto) on loopback."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from sqlalchemy import create_engine, text

from heliowatch.demo.processes import LOOPBACK, free_port


def find_initdb():
    places = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))), os.environ["PATH"]]
    return shutil.which("initdb", path=os.pathsep.join(places))


@contextmanager
def postgres():
    """Yields a function that makes an empty database and returns its URL."""
    initdb = find_initdb()
    if initdb is None:
        pytest.skip("PostgreSQL is not installed")
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        port = free_port()
        call("initdb", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--no-sync")
        options = f"-h {LOOPBACK} -p {port} -k {folder} -c fsync=off"
        call("pg_ctl", "-o", options, "-l", f"{folder}/log", "-w", "start")
        server = f"postgresql+psycopg://postgres@{LOOPBACK}:{port}"
        admin = create_engine(f"{server}/postgres", isolation_level="AUTOCOMMIT")

        def new_database():
            name = f"test_{uuid.uuid4().hex}"
            with admin.connect() as connection:
                connection.execute(text(f"CREATE DATABASE {name}"))
            return f"{server}/{name}"

        try:
            yield new_database
        finally:
            admin.dispose()
            call("pg_ctl", "-m", "immediate", "stop")


@contextmanager
def s3():
    """Yields a function that makes an empty bucket and returns its URL and fsspec's options."""
    import s3fs
    from moto.server import ThreadedMotoServer

    port = free_port()
    options = {"endpoint_url": f"http://{LOOPBACK}:{port}", "key": "test", "secret": "test"}

    def new_bucket():
        name = f"test-{uuid.uuid4().hex}"
        s3fs.S3FileSystem(**options).mkdir(name)
        return f"s3://{name}/lake", options

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer(LOOPBACK, port, verbose=False)
        server.start()
        try:
            yield new_bucket
        finally:
            server.stop()
