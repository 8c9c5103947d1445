"""What was agreed with a plant's owner: prices, a budget, guarantees and excluded time."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field, field_validator

from heliowatch.util.section import Section

MIN_IRRADIANCE = 50
"""W/m² in the plane of the array. Below it a healthy inverter may be asleep."""
IRRADIANCE_STEP = 5
"""W/m². Each interval's irradiance is stored to this precision."""

Share = Annotated[float, Field(gt=0, le=1)]
Amount = Annotated[float, Field(ge=0)]


class Tariff(Section):
    since: date
    """The first day on which it holds."""
    price: Amount
    """Money per kWh."""


class Budget(Section):
    """Each list has twelve months, from January."""

    energy_kwh: list[Amount]
    insolation: list[Annotated[float, Field(ge=0, le=500)]] | None = None
    """kWh/m² in the plane of the array."""
    performance_ratio: list[Share] | None = None

    @field_validator("*")
    @classmethod
    def _has_twelve_months(cls, months: list[float] | None) -> list[float] | None:
        if months is not None and len(months) != 12:
            raise ValueError(f"it has {len(months)} values; give 12, from January to December")
        return months


class Contract(Section):
    first_month: int = Field(1, ge=1, le=12)
    """The month in which the contract year begins."""
    availability: Share | None = None
    """The guaranteed technical availability, such as 0.99."""
    availability_by: Literal["time", "energy"] = "time"
    performance_ratio: Share | None = None
    """The guaranteed performance ratio, such as 0.8."""
    min_irradiance: int | None = Field(None, ge=0, le=1000, multiple_of=IRRADIANCE_STEP)
    """W/m². Intervals below it count for neither availability nor the performance ratio."""
    min_coverage: float = Field(0.9, ge=0, le=1)
    """The share of its daylight that must have data for a month to be complete."""
    approval: bool = False
    """Whether a person must issue each monthly report."""


@dataclass(frozen=True)
class Exclusion:
    """Time that counts for neither availability nor the performance ratio."""

    starts_at: datetime
    ends_at: datetime
    inverters: list[str]
    """Empty where the whole plant is meant."""
    reason: str
    author: str
    source: Literal["operator", "logbook", "grid_outage"] = "operator"
    """`grid_outage` is the time of a logged one, which only technical availability excuses."""
    id: int | None = None
