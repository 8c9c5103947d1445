"""Code that only reads what earlier releases stored."""
