"""A plant's place and equipment: all that the physics and the methods need to know of it."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from heliowatch.util.section import Name, Section, Zone


class Tracker(Section):
    """A horizontal single-axis tracker."""

    axis_azimuth: float = Field(180, ge=0, le=360)
    """Direction of the axis, in degrees clockwise from north."""
    max_angle: float = Field(60, gt=0, le=90)
    """Furthest rotation from flat, in degrees."""
    backtrack: bool = True
    """Whether the rows turn back at low sun so as not to shade each other."""
    gcr: float = Field(0.35, gt=0, le=1)
    """Ground coverage ratio: row width over row spacing."""


class Inverter(Section):
    id: Name
    """The device's name in the exports."""
    dc_kw: float = Field(gt=0)
    """Rated power of its modules."""
    ac_kw: float | None = Field(None, gt=0)
    """The output at which it clips; learned where not given."""
    tilt: float | None = Field(None, ge=0, le=90)
    """Degrees from flat; guessed from the latitude where not given."""
    azimuth: float | None = Field(None, ge=0, le=360)
    """Degrees clockwise from north; towards the equator where not given."""
    tracker: Tracker | None = None
    """Given in place of tilt and azimuth; `tracker: {}` takes the defaults."""
    gamma_pdc: float = Field(-0.004, ge=-0.01, le=0)
    """Change of power per °C, as a fraction: -0.38 %/°C is -0.0038."""
    sensor: Name | None = None
    """The weather device in its plane; the plant's by default."""


class Site(Section):
    id: Name
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    timezone: Zone
    """IANA name of the zone in which its days are counted."""
    inverters: list[Inverter] = Field(min_length=1)

    @property
    def inverter_ids(self) -> list[str]:
        return [inverter.id for inverter in self.inverters]

    @model_validator(mode="after")
    def _inverters_are_distinct(self) -> Self:
        name, count = Counter(self.inverter_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"inverter {name!r} is listed {count} times; give each its own id")
        return self
