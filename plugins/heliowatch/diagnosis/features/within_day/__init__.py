"""What the intervals of one day show."""
