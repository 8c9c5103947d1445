"""A first fleet.yaml from a folder of exports: what `heliowatch init` does."""
