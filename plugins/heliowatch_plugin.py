"""Registers the plugin where plugins/ was copied into an Airflow project instead of installed."""

from importlib.metadata import entry_points

if not entry_points(group="airflow.plugins", name="heliowatch"):
    from heliowatch.airflow.plugin import HeliowatchPlugin  # noqa: F401
