"""The nightly DAG's stages, in order: ingest, validate, score and scan. A backfill replays them."""
