"""Find a table's header, keys and columns, and read its cells."""
