"""How well warnings match what really happened."""
