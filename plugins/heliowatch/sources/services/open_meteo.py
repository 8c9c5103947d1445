"""Open-Meteo: hourly irradiance from satellites, and the weather from a model."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from heliowatch.domain.signals import SATELLITE
from heliowatch.sources.services import http
from heliowatch.sources.services.contract import Feed, Row, number
from heliowatch.sources.services.weather import WeatherService

_HOUR = timedelta(hours=1)
_OF_THE_HOUR_BEFORE = {"shortwave_radiation": "ghi", "rain": "rainfall", "snowfall": "snowfall"}
_AT_THE_STAMP = {
    "temperature_2m": "temp_air",
    "relative_humidity_2m": "relative_humidity",
    "wind_speed_10m": "wind_speed",
}
_NAN = re.compile(rb"(?<=[:,\[])\s*-?(nan|inf)\b")
"""The server writes these into its JSON, although JSON has no such values."""
_FACTORS = {"km/h": 1 / 3.6, "cm": 10}
_DEFAULT_UNITS = {"wind_speed_10m": "km/h", "snowfall": "cm"}


class Client(WeatherService):
    title = "Open-Meteo"
    default_url = "https://archive-api.open-meteo.com"
    timeout = 30
    days_per_call = 12
    """With the dates in GMT around them, more would count as two calls."""
    history_days, late_days = 400, 6

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        """The satellite's reply comes second, so that it wins wherever it has a value."""
        (feed,) = feeds
        latitude, longitude = feed.site.split(",")
        # A named zone would apply today's offset to every date.
        query = {"latitude": latitude, "longitude": longitude, "timezone": "GMT"}
        query |= {"start_date": str(start.date()), "end_date": str(end.date())}
        everything = {"hourly": ",".join(_OF_THE_HOUR_BEFORE | _AT_THE_STAMP)}
        replies = [self.checked(self._get("archive-api", query | everything))]
        radiation = {"hourly": "shortwave_radiation", "models": "satellite_radiation_seamless"}
        seen = self._get("satellite-api", query | radiation)
        # It has no hours where no satellite covers the place, as in North America.
        if seen.status != 400 and (body := self.checked(seen)).get("hourly"):
            replies.append(body)
        return {feed: replies}

    @staticmethod
    def rows(reply: Any) -> Iterator[Row]:
        hourly, units = reply["hourly"], _DEFAULT_UNITS | reply.get("hourly_units", {})
        offset = timedelta(seconds=reply.get("utc_offset_seconds", 0))
        stamps = [datetime.fromisoformat(text).replace(tzinfo=UTC) for text in hourly["time"]]
        for name, signal in (_OF_THE_HOUR_BEFORE | _AT_THE_STAMP).items():
            if name not in hourly:
                continue
            factor = _FACTORS.get(units.get(name, ""), 1)
            values = [number(value, factor) for value in hourly[name]]
            for stamp, value, before in zip(stamps, values, [None, *values[:-1]], strict=True):
                if name in _AT_THE_STAMP and value is not None and before is not None:
                    value = (value + before) / 2
                yield stamp - offset - _HOUR, SATELLITE, {signal: value}

    def limit_wait(self, reply: http.Reply) -> float | None:
        """A scan does not wait for the hour's or the day's limit."""
        return 60 if "minute" in self.refusal(reply).lower() else None

    def _get(self, host: str, query: dict[str, str]) -> http.Reply:
        key = self.key("apikey", "api_key") or self.header_value(self.login.password)
        server = (
            "" if self.login.host else f"https://{'customer-' * bool(key)}{host}.open-meteo.com"
        )
        self.calls += 1
        keyed = query | ({"apikey": key} if key else {})
        reply = self.send("GET", f"{server}/v1/archive", params=keyed)
        return replace(reply, body=_NAN.sub(b"null", reply.body))
