"""A plant's place and equipment: all that the physics and the methods need to know of it."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heliowatch.domain.components import Component, sort_out
from heliowatch.domain.contract import Tariff
from heliowatch.util.section import Name, Section, Zone, suggest

PreviousIds = Annotated[
    list[Name], BeforeValidator(lambda ids: [ids] if isinstance(ids, str | int) else ids)
]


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


class Rating(Section):
    """New ratings of an inverter, after modules were added or removed."""

    since: date
    """The first day on which they hold."""
    dc_kw: float = Field(gt=0)
    """Rated power of its modules from that day on."""
    ac_kw: float | None = Field(None, gt=0)
    """The output at which it clips from that day on; unchanged where not given."""


class Inverter(Section):
    id: Name
    """The device's name in the exports."""
    name: Name | None = None
    """What pages and messages call it; its id by default."""
    previous_ids: PreviousIds = []
    """Ids that it had before. Its history carries on, and exports may still use them."""
    dc_kw: float = Field(gt=0)
    """Rated power of its modules."""
    ac_kw: float | None = Field(None, gt=0)
    """The output at which it clips; learned where not given."""
    tilt: float | None = Field(None, ge=0, le=90)
    """Degrees from flat; estimated from its production where not given."""
    azimuth: float | None = Field(None, ge=0, le=360)
    """Degrees clockwise from north; estimated from its production where not given."""
    tracker: Tracker | None = None
    """Given in place of tilt and azimuth; `tracker: {}` takes the defaults."""
    gamma_pdc: float = Field(-0.004, ge=-0.01, le=0)
    """Change of power per °C, as a fraction: -0.38 %/°C is -0.0038."""
    sensor: Name | None = None
    """The weather device in its plane; the plant's by default."""
    commissioned: date | None = None
    """Its first day in service."""
    removed: date | None = None
    """Its first day out of service."""
    successor: Name | None = None
    """The inverter that took over its array. It is out of service once that one produces."""
    ratings: list[Rating] = []
    """Later changes of `dc_kw` and `ac_kw`."""
    battery: bool | None = None
    """Whether its AC output includes a battery; recognised from the data where not given."""

    def in_service(self, day: date) -> bool:
        return (self.commissioned or date.min) <= day < (self.removed or date.max)

    def dc_kw_on(self, day: date) -> float:
        changes = [(one.since, one.dc_kw) for one in self.ratings if one.since <= day]
        return max(changes)[1] if changes else self.dc_kw

    @model_validator(mode="after")
    def _is_removed_after_commissioning(self) -> Self:
        if self.commissioned and self.removed and self.removed <= self.commissioned:
            raise ValueError(f"`removed` must be later than `commissioned`, {self.commissioned}")
        return self


StatusMeaning = Literal["normal", "curtailment", "derating", "stop", "grid_outage"]


class Site(Section):
    id: Name
    name: Name | None = None
    """What pages and messages call it; its id by default."""
    previous_ids: PreviousIds = []
    """Ids that it had before. Its history, models and incidents carry on."""
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    timezone: Zone
    """IANA name of the zone in which its days are counted."""
    inverters: list[Inverter] = Field(min_length=1)
    components: list[Component] = []
    status_codes: dict[str, StatusMeaning] = {}
    """What the inverters' status words or codes mean, where heliowatch does not know them."""
    tariff: float | None = Field(None, ge=0)
    """Money per kWh, until the first of the `tariffs`."""
    tariffs: list[Tariff] = []
    """Dated prices. Each holds until the next."""
    currency: str = ""
    """Written after amounts of money."""
    cleaning_cost: float | None = Field(None, ge=0)
    """What it costs to clean the whole plant once, in the tariff's currency."""

    @property
    def inverter_ids(self) -> list[str]:
        return [inverter.id for inverter in self.inverters]

    @property
    def component_ids(self) -> list[str]:
        return [component.id for component in self.components]

    @property
    def meter(self) -> str | None:
        """The id of the meter that measures the whole plant."""
        return next((one.id for one in self.usable_components if one.is_plant_meter), None)

    @property
    def usable_components(self) -> list[Component]:
        return sort_out(self.components, self.inverter_ids)[0]

    @property
    def current_ids(self) -> dict[str, str]:
        """Each previous id of an inverter, and that inverter's present id."""
        return {old: one.id for one in self.inverters for old in one.previous_ids}

    @property
    def label(self) -> str:
        """What people read for the plant."""
        return self.name or self.id

    def label_of(self, device: str) -> str:
        """What people read for one of its devices."""
        return next((one.name for one in self.inverters if one.id == device), None) or device

    def in_service(self, day: date) -> list[Inverter]:
        """By their dates, with one inverter for each array: a successor takes the other's place."""
        serving = {one.id: one for one in self.inverters if one.in_service(day)}
        return [one for one in serving.values() if one.successor not in serving]

    def dc_kw_on(self, day: date) -> float:
        return sum(one.dc_kw_on(day) for one in self.in_service(day))

    def price_on(self, day: date) -> float | None:
        begun = [(one.since, one.price) for one in self.tariffs if one.since <= day]
        return max(begun)[1] if begun else self.tariff

    def price_changes(self, first: date, last: date) -> bool:
        return any(first < one.since <= last for one in self.tariffs)

    @model_validator(mode="after")
    def _tariffs_are_distinct(self) -> Self:
        for day, count in Counter(one.since for one in self.tariffs).most_common(1):
            if count > 1:
                raise ValueError(f"{count} `tariffs` begin on {day}; keep one of them")
        return self

    @model_validator(mode="after")
    def _inverters_are_distinct(self) -> Self:
        name, count = Counter(self.inverter_ids).most_common(1)[0]
        if count > 1:
            raise ValueError(f"inverter {name!r} is listed {count} times; give each its own id")
        check_previous_ids("inverter", self.inverters)
        current = self.current_ids
        for inverter in (one for one in self.inverters if one.sensor in current):
            raise ValueError(
                f"the sensor of {inverter.id!r}, {inverter.sensor!r}, is a previous id. Write "
                f"{current[str(inverter.sensor)]!r} instead"
            )
        for inverter in (one for one in self.inverters if one.successor):
            others = [name for name in self.inverter_ids if name != inverter.id]
            if inverter.successor not in others:
                raise ValueError(
                    f"the successor of {inverter.id!r}, {inverter.successor!r}, is not another of "
                    f"the plant's inverters.{suggest(str(inverter.successor), others)}"
                )
        return self


def check_previous_ids(kind: str, owners: Iterable[Inverter | Site]) -> None:
    """Refuse a previous id that is in use, or that two of them claim."""
    owners = list(owners)
    present, claimed = {one.id for one in owners}, dict[str, str]()
    for one in owners:
        for old in one.previous_ids:
            if old in present:
                raise ValueError(
                    f"{old!r} is among the `previous_ids` of {one.id!r}, but is also the id of "
                    f"a listed {kind}. An id can have only one history: give that {kind} a new "
                    "id, or remove the entry"
                )
            if claimed.setdefault(old, one.id) != one.id:
                raise ValueError(
                    f"{old!r} is among the `previous_ids` of both {claimed[old]!r} and "
                    f"{one.id!r}. Keep it for the {kind} that had this id"
                )
