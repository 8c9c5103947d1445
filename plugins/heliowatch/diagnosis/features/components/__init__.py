"""What the combiner boxes, the tracker rows and the meter show."""
