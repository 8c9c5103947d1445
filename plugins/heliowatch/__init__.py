"""heliowatch watches a fleet of solar plants from Apache Airflow."""
