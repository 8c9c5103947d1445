import os
import tempfile
from pathlib import Path

import pytest

# Before Airflow is imported, so that it never touches the developer's own.
_home = tempfile.TemporaryDirectory(prefix="airflow-home-")
for _name in [name for name in os.environ if name.startswith("AIRFLOW")]:
    del os.environ[_name]
os.environ["AIRFLOW_HOME"] = _home.name
os.environ["AIRFLOW__CORE__LOAD_EXAMPLES"] = "False"
# No cloud library may look for a login on a metadata address.
os.environ["AWS_EC2_METADATA_DISABLED"] = os.environ["NO_GCE_CHECK"] = "true"
# Test processes run side by side, and each library would otherwise start a thread for every core.
for _name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
    os.environ.setdefault(_name, "1")


def pytest_collection_modifyitems(config, items):
    """What real servers and their clients warn of depends on timing, so it is only printed."""
    lenient = ["default" if one == "error" else one for one in config.getini("filterwarnings")]
    for item in items:
        if any(map(item.get_closest_marker, ("servers", "browser", "cluster"))):
            item.add_marker(pytest.mark.filterwarnings(*lenient))


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("HELIOWATCH_SHARED", default))
    if not (folder / "data").is_dir():
        pytest.skip(f"no measured data in {folder}; set HELIOWATCH_SHARED")
    return folder
