import subprocess
import sys

import pytest

from heliowatch.detectors import detector
from heliowatch.util.errors import HeliowatchError


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(HeliowatchError, match="did you mean 'som_kpi'"):
        detector("som-kpi")


def test_a_team_names_its_own_class_by_import_path(tmp_path, monkeypatch):
    (tmp_path / "ours.py").write_text("class Ours:\n memory_days = 7\n fit = score = error = id")
    monkeypatch.syspath_prepend(tmp_path)
    assert detector("ours:Ours").memory_days == 7


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.module:Ours", "cannot import"),
        ("json:Absent", "cannot import"),
        ("os:getcwd", "is no detector"),
    ],
)
def test_what_is_no_detector_is_refused(name, message):
    with pytest.raises(HeliowatchError, match=message):
        detector(name)


def test_the_names_cost_no_heavy_import():
    code = "import sys, heliowatch.detectors; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_scan_and_its_default_detectors_import_nothing_that_only_training_needs():
    program = (
        "import sys, heliowatch.pipeline.nightly.scan\n"
        "from heliowatch.detectors import detector\n"
        "from heliowatch.fleet.settings import DEFAULT_DETECTORS\n"
        "[detector(name) for name in DEFAULT_DETECTORS]\n"
        "print(*{'xgboost', 'sklearn', 'scipy.signal', 'scipy.stats'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert ran.stdout.split() == []
