"""`heliowatch demo`: a small fleet, scanned by the real DAGs under an Airflow of its own."""
