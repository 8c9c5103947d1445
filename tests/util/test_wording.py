import math

import pytest

from heliowatch.util.wording import energy, percent, power


@pytest.mark.parametrize(
    ("say", "value", "text"),
    [
        *[
            (energy, -0.01, "0 kWh"),
            (energy, 9_480.2, "9,480 kWh"),
            (energy, 9_999.7, "10,000 kWh"),
        ],
        *[(energy, 12_440, "12,440 kWh"), (energy, 2.5e6, "2,500,000 kWh")],
        *[(energy, -31.3, "-31 kWh"), (energy, math.nan, "unknown")],
        *[(power, 4.62, "4.6 kW"), (power, 999.7, "1 MW"), (power, 1_250, "1.25 MW")],
        *[(percent, 1.0, "100%"), (percent, 0.99996, "99.9%"), (percent, None, "unknown")],
    ],
)
def test_amounts_are_rounded_in_a_unit_that_suits_them(say, value, text):
    assert say(value) == text
