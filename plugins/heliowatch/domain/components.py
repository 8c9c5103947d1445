"""The parts of a plant that log data of their own, beside its inverters and weather sensors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from heliowatch.util.section import Name, Section, suggest

if TYPE_CHECKING:
    import numpy as np

ComponentSignals = Mapping[str, "np.ndarray"]
"""Of one day, by signal: intervals by a plant's `usable_components`."""


class Component(Section):
    id: Name
    """The device's name in the exports."""
    kind: Literal["combiner", "tracker", "meter"]
    """A meter without a `parent` measures the energy for which the plant is paid."""
    parent: Name | None = None
    """The inverter that it belongs to."""
    strings: int | None = Field(None, ge=1)
    """How many strings a combiner has."""

    @property
    def is_plant_meter(self) -> bool:
        return self.kind == "meter" and not self.parent


def sort_out(
    components: Sequence[Component], inverters: Sequence[str]
) -> tuple[list[Component], dict[str, str]]:
    """Those that can be watched; and by id, why the others cannot. They stop nothing else."""
    usable: dict[str, Component] = {}
    mistakes, parents, meter = {}, set(inverters), ""
    for one in components:
        if one.id in usable or one.id in parents:
            mistakes[one.id] = "its id is in use. Give each component and inverter its own."
        elif one.parent and one.parent not in parents:
            hint = suggest(one.parent, inverters)
            mistakes[one.id] = f"its `parent`, {one.parent!r}, is not one of the inverters.{hint}"
        elif not one.parent and one.kind != "meter" and len(parents) > 1:
            mistakes[one.id] = "it has no `parent`. Name the inverter that it belongs to."
        elif one.is_plant_meter and meter:
            mistakes[one.id] = f"{meter!r} is already the plant's meter. List only the billed one."
        elif one.parent or one.kind == "meter":
            usable[one.id], meter = one, one.id if one.is_plant_meter else meter
        else:
            usable[one.id] = one.model_copy(update={"parent": inverters[0]})
    return [*usable.values()], mistakes
