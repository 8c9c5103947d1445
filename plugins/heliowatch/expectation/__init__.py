"""What each inverter should have done, with irradiance, shade and weather accounted for."""

from heliowatch.expectation.model import error, expect
from heliowatch.expectation.training import fit

__all__ = ["error", "expect", "fit"]
