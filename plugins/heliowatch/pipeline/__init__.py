"""Each stage as a plain function: load, compute, store. The entry points call nothing else."""
