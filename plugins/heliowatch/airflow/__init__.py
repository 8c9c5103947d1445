"""The door from Airflow. Importing this module imports neither Airflow nor the pipeline."""

from heliowatch.airflow.connections import storage_options
from heliowatch.airflow.workspace import open_workspace

NIGHTLY = "heliowatch_nightly"
RETRAIN = "heliowatch_retrain"
BACKFILL = "heliowatch_backfill"

__all__ = ["BACKFILL", "NIGHTLY", "RETRAIN", "open_workspace", "storage_options"]
