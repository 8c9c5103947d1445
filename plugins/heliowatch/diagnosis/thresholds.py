"""The limits that decide whether there is an incident, each with its reason.

Losses are log ratios, so 0.03 is about 3%. "Noise" is the measured day-to-day scatter of that
device's own figure. "Hours" of energy are kWh per rated kW. Limits that only tell one cause from
another stand in that cause's file.
"""

SENSITIVITIES = {"low": 1.6, "normal": 1.0, "high": 0.7}
"""Multiplies every smallest loss."""

# Sharing
MOST = 0.75
"""The share of a plant's inverters from which a symptom is the plant's."""

# Missing data
GAP_SHARE, GAP_HOURS = 0.6, 0.25
"""Of the day's expected energy. Inverters sleep on dark days, and many then send nothing."""
COUNTED, NOT_COUNTED = 0.5, 0.1
"""The share of a gap's expected energy that a counter must show to prove production, or none."""

# Stops
STOP_SLOTS = 2
"""Half an hour. Shorter stops count where they recur."""
DULL_STOP_SLOTS = 8
"""In dull weather inverters wake at different times, so only two hours prove a stop."""
STOP_HOURS, LATE_START_HOURS = 0.12, 0.8
"""Many inverters start late on a damp morning, until their insulation test has passed."""
SHORT_STOPS, SHORT_STOP_DAYS = 3, 2
"""Stops within an interval: so many in a day, on so many of three days."""
SHORT_STOP_DEPTH, SHORT_STOP_NOISES = 0.2, 6.0
"""How far an interval's mean must fall under its neighbours', also in units of the day's noise."""

# Dips within a day: power limits and shade
DIP_DEPTH, DIP_SCATTERS = 0.07, 3.0
"""How far an interval must fall under the day's level, also in units of the model's scatter."""
DIP_SLOTS, FLAT_SLOTS = 4, 5
FLAT = 0.0125
"""The band in which a controller holds its set point."""
FLAT_DIP_HOURS = 0.12
DIP_SHARE, DIP_HOURS, DIP_MEAN_DEPTH = 0.05, 0.25, 0.18
"""A dip that is not flat may be cloud that missed the sensor, so it must have cost more."""
DIP_SURPLUS = 0.3
"""Cloud that passes unevenly gives gains as well as losses. Beyond this ratio a dip is cloud."""
STATUS_SLOTS = 6
"""An inverter's own word counts from an hour and a half in a day."""
SHADE_DAYS, SHADE_DEPTH = 4, 0.28
UNSEEN_DEGREES = 3
"""Further from a learned sun position, a dip may be shade that returns every year."""
SHADY_NOON = 50
"""The sun's height at noon under which rows and buildings begin to shade the best hours."""
OPEN_NOON = 38
"""Under this height, one row may shade the next evenly all day."""
LIMIT_UNTESTED_DAYS = 21
"""A derating closes when the sun has not reached its limit for so long."""


# Snow
COVER_SHARE, LYING_SHARE = 0.25, 0.15
"""Of the day's expected energy: to open, and to go on."""
DISTANT_COVER_SHARE = 0.7
"""A distant reference may have had twice the plant's insolation."""
DARKEST_SKY = 0.03
"""With no irradiance to go by, a day under this share of the clear sky's is more than cloud."""

# Sudden losses
STEP_FLOOR, STEP_NOISES, STEP_ERRORS = 0.032, 3.6, 2.4
"""The smallest steady loss: this size, or so many times the noise or the interval's error."""
WIDEST_ERROR = 0.2
"""A day whose expected energy is less sure than this would not show the loss of a quarter."""
STEP_DAYS = {1.0: 4, 1.8: 2, 4.0: 1}
"""A loss of so many times the smallest must last so many days."""
BEYOND_CLOUD = 7
"""A loss of fewer errors than this waits for a day whose sky is among the surer ones."""
CLOUDY_SPELL = 1.5
"""From its sixth day it waits only while the error is so many times the usual one."""
STEP_HOURS = 0.4
"""What it must have cost, since dull days prove little."""
PLANT_FLOOR = 0.05
"""What all inverters share has only the sensors to show it."""
FEW_DAYS = 20
"""With fewer days learned, a model has not met every kind of weather."""
PRIOR_NOISE = 0.015
"""Stands in until the noise has been measured."""
REPAIRED = 0.6
"""The share of a loss that must come back for its incident to close."""

# Slow losses
DECLINE_FLOOR, DECLINE_NOISES = 0.055, 3.5
"""A little soiling is the normal state of a module."""
SOILING_RATE_ERRORS = 3.0
"""The dual baseline lowers that floor when its soiling rate is so many times its error."""
PRECISE_ERROR = 0.01
"""An expected energy this sure comes from references that share the array's seasons."""
UNSURE_DECLINE = 1.8
"""Multiplies that floor where season or temperature may pass for soiling."""
AGEING, KNOWN_SEASON_DRIFT, UNKNOWN_SEASON_DRIFT = 0.00005, 0.0003, 0.001
"""What the clean level may sink by each day: with a year learned, with a good reference, else."""
HIGHEST_CLEAN = 0.015
"""A spell well above the model never raises the bar, so that its end is no loss."""
SETTLED_DAYS = 120
"""A slow loss that has not grown for so long becomes the new reference."""
WHOLE_YEAR = 270
"""Learned days from which a model knows every season."""

# Output against the rating
WEAK_AMONG_PEERS, WEAK_ALONE, WEAK_PLANT = 0.15, 0.28, 0.4
"""Ratings compare far more surely with one another than with a sensor."""

# Signals
HEAT_KELVIN, HEAT_KELVIN_ALONE, WIND_KELVIN = 3.8, 8.0, 2.0
"""Without peers, the weather inside a room or cabinet passes for the inverter's own heat."""
HEAT_NOISES = 3.6
"""Nor may it be within the swings that sun and wind give a cabinet from day to day."""
CONVERSION_FLOOR, CONVERSION_NOISES = 0.015, 4.0
STRING_FAILED, STRING_REPAIRED = 0.6, 0.8
"""A string's current as a share of its usual one."""
ANOMALY_DAYS = {False: 3, True: 2}
"""Days in a row off the healthy map: within the SOM KPI's second limit, and beyond it."""
RECURRING_DAYS, RECURRING_SPAN = 4, 8
"""A departure that comes and goes counts on so many of the last so many days."""
RECURRING_HOURS = 1.5
"""What such a day must have produced. What returns with each dull day is the weather's doing."""

# Irradiance sensors
SENSOR_BIAS = 0.07
SENSOR_WAIT_DAYS = 6
"""How long a loss that the sensor might explain waits for a cloudless spell to decide."""
SENSOR_DOUBT_DAYS = 14
"""How long a wrong sensor holds back anomalies. One that nobody repairs must not for good."""
SENSOR_MOST = 0.4
"""No sensor reads high by more than this without exceeding any sky."""
SENSOR_DAYS = {"silent": 3, "dead": 2, "loose": 3, "elsewhere": 4, "misplaced": 1}
"""Frost covers a sensor for a day, and exports come late for two."""
SENSOR_MISMATCH = 0.2
"""The share of a day's intervals far above the sensor, and far below it, that no cloud explains."""

# The lifecycle
RETURN_DAYS = 7
"""A fault that returns within so many days reopens its incident."""
FORETOLD_DAYS = 21
"""A failure or a more specific cause so soon after a warning continues its incident."""
