"""What reaches people: an incident, and the causes that it can have."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel


class Cause(NamedTuple):
    category: str
    advice: str


CAUSES = {
    "outage": Cause(
        "equipment", "Read the inverter's error log, then check its AC breaker and DC isolator."
    ),
    "string_loss": Cause("equipment", "Check the string fuses and connectors."),
    "voltage_loss": Cause(
        "equipment", "Look for shorted bypass diodes or bridged modules with a thermal camera."
    ),
    "derating": Cause(
        "equipment", "Check the inverter's power limit, its cooling and the grid voltage."
    ),
    "overheating": Cause("equipment", "Check the fans, filters and heat sink before it fails."),
    "underperformance": Cause(
        "equipment", "Check its rating in fleet.yaml, then measure its strings on site."
    ),
    "soiling": Cause("weather", "Clean the modules if no rain is due and the loss pays for it."),
    "snow": Cause("weather", "Send nobody: output returns when the snow slides off."),
    "humidity": Cause("weather", "Send nobody: output returns when the modules dry."),
    "heat": Cause("weather", "Send nobody: output returns when the heat ends."),
    "curtailment": Cause("grid", "Compare with the grid operator's notices, and claim the loss."),
    "grid_outage": Cause("grid", "Send nobody; ask the grid operator if it happens again."),
    "data_gap": Cause("data", "Check the logger, its network link and the export job."),
    "sensor_fault": Cause("data", "Clean the sensor; check its cable, aim and calibration."),
}

SEVERITIES = {1: "watch", 2: "plan a visit", 3: "act this week", 4: "act today"}


class Incident(BaseModel):
    """One fault, from its start to its end. Days are the plant's local days."""

    device: str
    """Empty where the whole plant is meant."""
    symptom: str
    """What was seen. It never changes, while the cause may; a device has one open per symptom."""
    cause: str
    severity: int
    started_on: date
    opened_on: date
    last_seen_on: date
    closed_on: date | None = None
    """Emptied again if the fault returns within a week."""
    lost_kwh: float = 0.0
    daily_kwh: float = 0.0
    """What it costs on an average affected day."""
    summary: str = ""
    """What is wrong, in a few words: "24% under expected"."""
    reasons: list[str] = []
    """The evidence, in plain sentences."""

    @property
    def key(self) -> tuple[str, str, date]:
        """Tells a plant's incidents apart within one scan."""
        return self.device, self.symptom, self.opened_on
