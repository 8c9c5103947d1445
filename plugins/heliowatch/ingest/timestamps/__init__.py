"""Read dates and times, and find their zone and step."""
