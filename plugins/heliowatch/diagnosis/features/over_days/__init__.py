"""What the daily figures of the last weeks show."""
