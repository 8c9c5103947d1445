"""What each inverter should have done, with light, shade and weather accounted for."""

from heliowatch.expectation.model import error, expect, fit

__all__ = ["error", "expect", "fit"]
