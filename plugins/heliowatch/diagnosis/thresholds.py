"""The limits that several parts of the diagnosis share. The others stand beside their rules.

Losses are log ratios, so 0.03 is about 3%. "Hours" of energy are kWh per rated kW.
"""

SENSITIVITIES = {"low": 1.6, "normal": 1.0, "high": 0.7}
"""Multiplies every smallest loss."""
MOST = 0.75
"""The share of a plant's inverters from which a symptom is the plant's."""
UTILITY_KW = 5000
"""A device of this size is a whole plant's meter, and its inverters would not fail as one."""
LEAST_HOURS = 0.12
"""What a stop or a power limit must have cost."""
SMALLEST_LOSS = 0.032
"""No lasting loss under this opens an incident, however sure it is."""
REPAIRED = 0.6
"""The share of a loss that must come back for its incident to close."""
UNSEEN_DEGREES = 3
"""Further from a learned sun position, a dip may be shade that returns every year."""
WEEK = 7
"""A fault that returns within so many days reopens its incident."""
UNTESTED_DAYS = 21
"""An incident closes when the weather has given no chance to see it for so long."""
FEW = 3
"""The least number of days or peers whose median means something."""
