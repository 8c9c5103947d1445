"""Each stage as a plain function: load, compute, store. The doors call nothing else."""
