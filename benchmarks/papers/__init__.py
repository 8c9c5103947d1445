"""Each paper's experiment, rerun on the nearest data at hand."""
