"""Sources and pushed samples into raw partitions, by plant and local day."""

from heliowatch.pipeline.ingest.accounts import fetch_all
from heliowatch.pipeline.ingest.exports import ingest
from heliowatch.pipeline.ingest.pushed import add_samples
from heliowatch.pipeline.ingest.scope import Scope

__all__ = ["Scope", "add_samples", "fetch_all", "ingest"]
