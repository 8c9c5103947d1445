"""Import the nightly stages once for a worker, whose tasks are forked from it and inherit them.

A platform team imports this module in `airflow_local_settings.py`; see docs/performance.md.
"""

from heliowatch.detectors import detector
from heliowatch.fleet.settings import DEFAULT_DETECTORS
from heliowatch.util.collector import import_for_good

for _name in DEFAULT_DETECTORS:
    detector(_name)
for _stage in ("nightly.ingest", "nightly.validate", "nightly.scan", "delivery.queueing"):
    import_for_good(f"heliowatch.pipeline.{_stage}")
