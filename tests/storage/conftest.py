"""Every storage test runs on one machine, and with the marker `cluster` on S3 and PostgreSQL."""

import pytest
from tests.support import stores

from heliowatch.storage.database import Database
from heliowatch.storage.folder import Folder

REMOTE = pytest.param("remote", marks=pytest.mark.cluster)


@pytest.fixture(scope="session")
def new_database():
    with stores.postgres() as make:
        yield make


@pytest.fixture(scope="session")
def new_bucket():
    with stores.s3() as make:
        yield make


@pytest.fixture(params=["local", REMOTE])
def url(request, tmp_path):
    if request.param == "local":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("new_database")()


@pytest.fixture
def database(url):
    opened = Database(url)
    yield opened
    opened.engine.dispose()


@pytest.fixture
def connection(database):
    with database.write() as opened:
        yield opened


@pytest.fixture(params=["local", REMOTE])
def folder(request, tmp_path):
    if request.param == "local":
        return Folder(str(tmp_path / "lake [1]"))
    return Folder(*request.getfixturevalue("new_bucket")())
