"""Faults below and beside the inverter."""
