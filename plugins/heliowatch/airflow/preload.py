"""Import the nightly stages once for a worker, whose tasks are forked from it and inherit them.

A platform team imports this module in `airflow_local_settings.py`; see docs/performance.md.
"""

from importlib import import_module

from heliowatch.detectors import detector
from heliowatch.fleet.settings import DEFAULT_DETECTORS

for _name in DEFAULT_DETECTORS:
    detector(_name)
for _stage in ("nightly.ingest", "nightly.validate", "nightly.scan", "delivery.queueing"):
    import_module(f"heliowatch.pipeline.{_stage}")
