"""A plant's models: what they learn from, their training, and which of them is in force."""
