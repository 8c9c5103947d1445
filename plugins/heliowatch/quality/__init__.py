"""Which samples to doubt. Each check judges a day by that day and earlier ones alone."""
