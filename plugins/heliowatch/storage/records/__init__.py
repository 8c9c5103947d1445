"""What the database holds about a plant, one module for each kind of record."""
