"""The nightly DAG's stages, in order: ingest, validate, expect, score and scan."""
