"""Symptoms that show in the course of the daily figures."""
