import shutil

import pytest
from tests.support import panel

from heliowatch.pipeline.workspace import Workspace


@pytest.fixture(scope="session")
def scanned_folder(tmp_path_factory):
    return panel.scanned(tmp_path_factory.mktemp("scanned")).parent


@pytest.fixture
def config(scanned_folder, tmp_path):
    return shutil.copytree(scanned_folder, tmp_path / "fleet") / "fleet.yaml"


@pytest.fixture
def workspace(config):
    workspace = Workspace.open(config)
    yield workspace
    workspace.close()


@pytest.fixture
def web(workspace):
    return panel.client(workspace)


@pytest.fixture
def incident(web):
    """The id of inv02's string loss."""
    [found] = web.get("/api/v1/incidents?device=inv02").json()["items"]
    return found["id"]
