"""Exports and pushed samples into raw partitions, by plant and local day."""

from heliowatch.pipeline.ingest.exports import ingest
from heliowatch.pipeline.ingest.pushed import add_samples

__all__ = ["add_samples", "ingest"]
