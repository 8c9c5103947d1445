"""The body of a push, checked and turned into canonical samples."""

import threading
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

import pandas as pd
from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    StrictFloat,
    StrictInt,
    field_validator,
)

from heliowatch.domain.signals import SIGNALS, STATUS, describe, status_text
from heliowatch.fleet import Plant
from heliowatch.util.section import Name, suggest
from heliowatch.web.inputs import Input, refusal

ONE_PUSH = threading.Lock()
"""Held while a push is worked on. Two at once would be no faster, and take twice the memory."""
MOST_SAMPLES = 10_000
MOST_DAYS = 31
MOST_SIGNALS = 200
MOST_SENSORS = 50
_LONGEST_NAME = 50
_CLOCK_SLACK = timedelta(days=1)
_UNITS = {
    name: {"type": ["number", "null"], "description": signal.unit}
    for name, signal in SIGNALS.items()
    if name != STATUS
}


class Sample(BaseModel):
    """One device at one time. Strings are `current_dc_1`, `voltage_dc_1` and so on."""

    model_config = ConfigDict(
        extra="allow",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_extra=lambda schema: schema["properties"].update(_UNITS),
    )
    __pydantic_extra__: dict[str, StrictFloat | None]

    timestamp: AwareDatetime
    """The start of the interval, with its offset from UTC."""
    device: Name
    status: Annotated[str, Field(strict=True, max_length=200)] | StrictInt | None = None
    """The inverter's state, as text or as a code."""

    @field_validator("timestamp")
    @classmethod
    def _has_happened(cls, moment: datetime) -> datetime:
        if moment.year < 1990 or moment > datetime.now(UTC) + _CLOCK_SLACK:
            raise ValueError("it is before 1990 or in the future; check the logger's clock")
        return moment.astimezone(UTC)


class Push(Input):
    plant: Name
    samples: list[Sample] = Field(min_length=1, max_length=MOST_SAMPLES)


def to_samples(push: Push, plant: Plant) -> pd.DataFrame:
    """Refuses the whole push if any sample cannot be placed, so that none is dropped unseen."""
    inverters, current = {*plant.inverter_ids, *plant.component_ids}, plant.current_ids
    sensors: set[str] = set()
    signals: set[str] = set()
    rows: list[dict[str, Any]] = []
    for number, sample in enumerate(push.samples):
        place, values = ("body", "samples", number), dict[str, Any](sample.model_extra or {})
        device = current.get(sample.device, sample.device)
        if status := status_text(sample.status):
            values[STATUS] = status
        if not values:
            raise refusal((*place, "power_ac"), "A sample needs this or another signal")
        for name, value in values.items():
            signal = describe(name) if len(name) <= _LONGEST_NAME else None
            if signal is None:
                short = name[:_LONGEST_NAME]
                raise refusal((*place, short), f"No such signal.{suggest(short, SIGNALS)}")
            if device not in inverters and not signal.weather and value is not None:
                near = suggest(device, inverters)
                raise refusal((*place, "device"), f"The plant has no such inverter.{near}")
        sensors |= {device} - inverters
        signals |= values.keys()
        rows.append({"timestamp": sample.timestamp, "device": device, **values})
    if len(sensors) > MOST_SENSORS or len(signals) > MOST_SIGNALS:
        limits = f"At most {MOST_SENSORS} sensors and {MOST_SIGNALS} signals in a push"
        raise refusal(("body", "samples"), limits)
    frame = pd.DataFrame(rows).astype(dict.fromkeys(signals - {STATUS}, float))
    if frame["timestamp"].max() - frame["timestamp"].min() > timedelta(days=MOST_DAYS):
        raise refusal(("body", "samples"), f"A push spans at most {MOST_DAYS} days")
    return frame
