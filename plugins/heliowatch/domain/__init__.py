"""The core types: signals, units, sites, readings, incidents and findings."""
