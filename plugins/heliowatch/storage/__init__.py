"""What heliowatch keeps: the Parquet lake, the model registry and the SQL tables."""
