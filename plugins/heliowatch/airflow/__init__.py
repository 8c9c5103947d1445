"""The entry point for Airflow. Importing this module imports neither Airflow nor the pipeline."""

NIGHTLY = "heliowatch_nightly"
RETRAIN = "heliowatch_retrain"
BACKFILL = "heliowatch_backfill"
MONTHLY = "heliowatch_monthly"
