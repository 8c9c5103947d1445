"""Sources and pushed samples into raw partitions, by plant and local day."""

from heliowatch.pipeline.nightly.ingest.accounts import fetch_all
from heliowatch.pipeline.nightly.ingest.exports import ingest
from heliowatch.pipeline.nightly.ingest.pushed import add_samples
from heliowatch.pipeline.nightly.ingest.scope import Scope

__all__ = ["Scope", "add_samples", "fetch_all", "ingest"]
