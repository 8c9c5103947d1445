"""What is kept for a plant's owner: exclusions, and the reports that were issued."""
