"""The parts of a plant that log data of their own, beside its inverters and weather sensors."""

from typing import Literal

from pydantic import Field

from heliowatch.util.section import Name, Section


class Component(Section):
    id: Name
    """The device's name in the exports."""
    kind: Literal["combiner", "tracker", "meter"]
    """A meter without a `parent` measures the energy for which the plant is paid."""
    parent: Name | None = None
    """The inverter that it belongs to."""
    strings: int | None = Field(None, ge=1)
    """How many strings a combiner has."""
