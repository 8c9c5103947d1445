import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("HELIOWATCH_SHARED", default))
    if not (folder / "data").is_dir():
        pytest.skip(f"no measured data in {folder}; set HELIOWATCH_SHARED")
    return folder
