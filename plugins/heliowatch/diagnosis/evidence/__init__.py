"""What was measured on a day, as immutable records. Nothing here changes the memory."""
