"""Solcast's estimates from satellites, through pvlib."""

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from heliowatch.domain.signals import SATELLITE
from heliowatch.sources.contract import Unavailable
from heliowatch.sources.services.contract import AccountRefused, Feed, Row, converted, number
from heliowatch.sources.services.http import base_url
from heliowatch.sources.services.weather import WeatherService

TIMEOUT = 60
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
    days_per_call = 30

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        """The last seven days are `live`, and earlier ones `historic`."""
        from pvlib.iotools import solcast

        (feed,) = feeds
        border = datetime.now(UTC) - timedelta(hours=_LIVE_HOURS)
        replies = []
        if start < border:
            times = {
                "start": start.isoformat(),
                "end": min(end, border).isoformat(timespec="seconds"),
            }
            replies.append(self._get(solcast.get_solcast_historic, feed, times))
        if end > border:
            replies.append(self._get(solcast.get_solcast_live, feed, {"hours": _LIVE_HOURS}))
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

    def _get(self, reader: Callable[..., Any], feed: Feed, times: dict[str, Any]) -> Any:
        from pvlib.iotools import solcast

        key = str(self.login.extra.get("api_key") or self.login.password).strip()
        if not key:
            raise AccountRefused(
                f"the connection {self.login.conn_id!r} needs the API key as its password."
            )
        self.secrets.add(key)
        self.calls += 1
        place = map(float, feed.site.split(","))
        wanted = {
            "output_parameters": ",".join([*_SIGNALS, "precipitation_rate"]),
            "period": "PT30M",
        }
        usual = solcast.BASE_URL
        solcast.BASE_URL = str(base_url(self.login, usual, "/data"))
        try:
            frame, _ = _in_time(
                lambda: reader(*place, api_key=key, map_variables=False, **wanted, **times)
            )
        except Exception as error:  # pvlib raises a plain Exception for any refusal.
            raise Unavailable(
                f"the request failed: {str(error) or 'it timed out'}. Check the service, "
                f"and the key and the plan of the connection {self.login.conn_id!r}."
            ) from None
        finally:
            solcast.BASE_URL = usual
        return {"estimated_actuals": json.loads(frame.to_json(orient="records"))}


def _in_time(action: Callable[[], Any]) -> Any:
    """pvlib sets no time-out on its request."""
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(action())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result.result(TIMEOUT)
