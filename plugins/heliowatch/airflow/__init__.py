"""The entry point for Airflow. Importing this module imports neither Airflow nor the pipeline."""

NIGHTLY = "heliowatch_nightly"
RETRAIN = "heliowatch_retrain"
BACKFILL = "heliowatch_backfill"
MONTHLY = "heliowatch_monthly"
WATCH = "heliowatch_watch"

CONFIG_KEY = "heliowatch_config"
"""Among a DAG's `default_args`: the path of its fleet.yaml. Unlike a parameter, no run sets it."""
OWN_FLEET = "_HELIOWATCH_FLEET"
"""The variable with a command's fleet.yaml, for its threads and worker processes."""
