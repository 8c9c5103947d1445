"""From features to a probability for each cause, and for "nothing is wrong"."""
