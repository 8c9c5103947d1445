"""All that one scanned day hands to the next."""

from datetime import date

from pydantic import BaseModel

from heliowatch.diagnosis.track import Track
from heliowatch.domain.incidents import Incident


class InverterMemory(BaseModel):
    power: Track = Track()
    further: Track = Track()
    """Power again, but against the level of an open loss, so that a second fault shows."""
    voltage: Track = Track()
    coolness: Track = Track()
    coolness_alone: Track = Track()
    standing: list[tuple[date, float]] = []
    """The newest days' output per rated kW, as a share of the others'."""
    strings: dict[str, float] = {}
    """Each string's usual output at 1000 W/m²."""
    string_days: int = 0
    """The days that those were learned from."""
    weak_strings: dict[str, tuple[date, float]] = {}
    """Since when a string has carried too little, and what share of the current that costs."""
    ceiling: float | None = None
    """The kW at which an open derating holds it."""
    accepted_standing: float | None = 1.0
    """The standing that counts as normal; None takes that of the next telling day."""
    accepted_ceiling: float | None = None


class SensorMemory(BaseModel):
    reads_high: Track = Track()
    """Its inverters' output against what it promises, which falls when it reads high."""
    reads_low: Track = Track()
    clear_days: list[float] = []
    """Its readings in cloudless spells, as a log ratio to the clear-sky model."""
    doubted_days: list[tuple[float, float]] = []
    """While its inverters disagree with it: by how much, and how far it was off the clear sky."""
    silent_since: date | None = None


class Memory(BaseModel):
    inverters: dict[str, InverterMemory] = {}
    sensors: dict[str, SensorMemory] = {}
    plant: Track = Track()
    """The middle inverter's output against the sensors."""
    incidents: list[Incident] = []
    """Those open, or closed so lately that they may return."""
    unannounced: list[Incident] = []
    """Found in the days before the first scan; each opens if a scanned day confirms it."""
    returned: list[tuple[str, str]] = []
    """Device and symptom of the incidents that have come back at least once."""
    silent_sensors: list[str] = []
    """Those that last fell silent together."""
    dead: dict[str, str] = {}
    """The devices that had stopped when last heard from, and their incident's symptom."""
    snowfall_on: date | None = None
    covered_on: date | None = None
    """The last day on which snow lay on most of the plant."""
    last_day: date | None = None
    verdicts_taken: list[str] = []

    def of(self, inverter: str) -> InverterMemory:
        if inverter not in self.inverters:
            self.inverters[inverter] = InverterMemory()
        return self.inverters[inverter]

    def of_sensor(self, sensor: str) -> SensorMemory:
        if sensor not in self.sensors:
            self.sensors[sensor] = SensorMemory()
        return self.sensors[sensor]
