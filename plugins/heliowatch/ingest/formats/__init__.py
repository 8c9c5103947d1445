"""Turn a file's bytes into tables of cells."""
