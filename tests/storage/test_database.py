import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from heliowatch.demo.processes import free_port
from heliowatch.storage.database import VERSION_TABLE, Database
from heliowatch.storage.tables import metadata
from heliowatch.util.errors import HeliowatchError


def test_migrations_make_exactly_the_tables_that_the_code_describes(connection):
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    assert compare_metadata(context, metadata) == []


def test_processes_that_start_at_once_all_open_a_new_database(url):
    script = (
        "import sys, alembic.command; from heliowatch.storage.database import Database;"
        "print(flush=True); sys.stdin.read(); Database(sys.argv[1])"
    )
    command, pipe = [sys.executable, "-c", script, url], subprocess.PIPE
    processes = [subprocess.Popen(command, stdin=pipe, stdout=pipe) for _ in range(3)]
    for process in processes:
        with process.stdout:
            process.stdout.readline()
    for process in processes:
        process.stdin.close()
    assert [process.wait() for process in processes] == [0, 0, 0]


def test_database_of_a_newer_release_is_refused_even_to_a_process_that_has_it_open(database, url):
    with database.write() as connection:
        connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '0999'"))
    with pytest.raises(HeliowatchError, match=r"format 0999.*Upgrade"):
        Database(url)
    with pytest.raises(HeliowatchError, match=r"format 0999.*Upgrade"), database.write():
        pass


@pytest.mark.parametrize(
    "address",
    [
        "postgresql+psycopg://ops:hunter2@127.0.0.1:{port}/db",
        "postgresql+psycopg://127.0.0.1:{port}/db?password=hunter2",
        "ops:hunter2 is no URL",
        "sqlite://",
    ],
)
def test_unusable_database_is_reported_without_its_password(address):
    with pytest.raises(HeliowatchError, match="database") as caught:
        Database(address.format(port=free_port()))
    assert "hunter2" not in str(caught.value)
