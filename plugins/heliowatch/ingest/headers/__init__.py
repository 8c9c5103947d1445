"""Recognise what a column's header means."""
