"""Solcast's estimates from satellites."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from heliowatch.domain.signals import SATELLITE
from heliowatch.sources.services import http
from heliowatch.sources.services.contract import Feed, Row, SiteRefused, converted, number
from heliowatch.sources.services.weather import WeatherService

_LIVE_HOURS = 168
_SIGNALS = {
    "ghi": ("ghi", 1),
    "air_temp": ("temp_air", 1),
    "relative_humidity": ("relative_humidity", 1),
    "wind_speed_10m": ("wind_speed", 1),
}
_SNOW_PER_WATER = 10
"""The usual depth of fresh snow for a depth of water. Solcast gives precipitation as one figure."""


class Client(WeatherService):
    title = "Solcast"
    default_url, base_path = "https://api.solcast.com.au", "/data"
    timeout = 60
    days_per_call, live_span = 30, timedelta(hours=_LIVE_HOURS - 1)

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        """The last seven days are `live`, and earlier ones `historic`."""
        (feed,) = feeds
        border = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=_LIVE_HOURS)
        replies = []
        if start < border:
            times = {"start": start.isoformat(), "end": min(end, border).isoformat()}
            replies.append(self._get("historic", feed, times))
        if end > border:
            replies.append(self._get("live", feed, {"hours": _LIVE_HOURS}))
        return {feed: replies}

    @staticmethod
    def rows(reply: Any) -> Iterator[Row]:
        for row in reply["estimated_actuals"]:
            period, signals = pd.Timedelta(row["period"]), converted(row, _SIGNALS)
            water = number(row.get("precipitation_rate"), period / pd.Timedelta(hours=1))
            if water is not None:
                frozen = signals.get("temp_air", 1) <= 0
                signals["rainfall"] = 0.0 if frozen else water
                signals["snowfall"] = water * _SNOW_PER_WATER if frozen else 0.0
            yield pd.Timestamp(row["period_end"]) - period, SATELLITE, signals

    def limit_wait(self, reply: http.Reply) -> None:
        """A scan does not wait for the day's limit."""

    def _get(self, product: str, feed: Feed, times: dict[str, Any]) -> Any:
        latitude, longitude = feed.site.split(",")
        query = {"latitude": latitude, "longitude": longitude, "period": "PT30M", "format": "json"}
        query["output_parameters"] = ",".join([*_SIGNALS, "precipitation_rate"])
        login = {"Authorization": f"Bearer {self.api_key('api_key')}"}
        self.calls += 1
        path = f"/{product}/radiation_and_weather"
        reply = self.send("GET", path, params=query | times, headers=login)
        if reply.status in (402, 403):
            raise SiteRefused(
                f"`{product}` data was refused ({self.refusal(reply)}). Check the plan of the "
                f"connection {self.login.conn_id!r}."
            )
        return self.checked(reply)
