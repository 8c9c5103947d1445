import subprocess
import sys


def test_the_stages_are_imported_without_airflow_which_is_still_starting_then():
    script = "import sys, heliowatch.airflow.preload; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert {"heliowatch.pipeline.nightly.scan", "heliowatch.detectors.som.default"} <= loaded
    assert not {"airflow", "xgboost"} & loaded
