"""SolarEdge's monitoring API, version 2, with a fleet's API key."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import Any
from urllib.parse import quote

from heliowatch.sources.contract import Login
from heliowatch.sources.services import http
from heliowatch.sources.services.contract import (
    Device,
    Feed,
    Quota,
    Row,
    SiteFacts,
    label,
    number,
)

_STEP = timedelta(minutes=15)
_SHORTEST_WINDOW = timedelta(hours=6)
_PAGE = 1000
_FREE_TIER = 2000
# `current` is only power over voltage.
_METRICS = {"power": "power_ac", "voltage": "voltage_ac", "frequency": "frequency"}
_FACTORS = {"W": 1e-3, "KW": 1, "MW": 1e3, "VOLT": 1, "V": 1, "HERTZ": 1, "HZ": 1}
_STAMPED_AT_THE_END = ("voltage", "frequency")


class Client(http.HttpService):
    title = "SolarEdge"
    default_url, base_path = "https://monitoringapi.solaredge.com", "/v2"

    def __init__(self, login: Login, secrets: set[str]) -> None:
        super().__init__(login, secrets)
        self._window = timedelta(hours=25)

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        """The manual allows 12 hours a call, but longer ones have been served."""
        (feed,) = feeds
        replies, window = [], self._window
        while start < end:
            after = min(start + window, end)
            last = after - timedelta(seconds=1)
            query = {"resolution": "QUARTER_HOUR", "from": _utc(start), "to": _utc(last)}
            reply = self._get(f"{_site(feed.site)}/inverters/telemetry", query)
            if reply.status == 400 and after - start > _SHORTEST_WINDOW:
                window = timedelta(hours=(after - start) // timedelta(hours=2))
                continue
            replies.append(self.checked(reply))
            start, self._window = after, window
        return {feed: replies}

    @staticmethod
    def rows(reply: Any) -> Iterator[Row]:
        for serial, metrics in (reply["inverters"] or {}).items():
            for metric, signal in _METRICS.items():
                if not (series := (metrics or {}).get(metric)) or not series["values"]:
                    continue
                factor = _FACTORS[series["unit"].upper()]
                for point in series["values"]:
                    when = datetime.fromisoformat(point["timestamp"])
                    when -= _STEP * (metric in _STAMPED_AT_THE_END)
                    yield when, serial, {signal: number(point.get("value"), factor)}

    def devices(self, sites: Sequence[str]) -> dict[str, list[Device]]:
        return {
            site: [
                Device(
                    label(one["serialNumber"]),
                    label(one.get("name")),
                    ac_kw=number(one.get("nameplate"), 1e-3),
                )
                for one in self.checked(self._get(f"{_site(site)}/devices"))
                if one.get("type", "INVERTER") == "INVERTER" and one.get("active", True)
            ]
            for site in sites
        }

    def sites(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for page in count(1):
            listed = self.checked(self._get("/sites", {"page": page, "sites-in-page": _PAGE}))
            for wrapper in ("sites", "site"):
                listed = listed[wrapper] if isinstance(listed, dict) else listed
            before = len(found)
            found |= {
                label(one.get("siteId") or one["id"]): label(one.get("name")) for one in listed
            }
            if len(found) - before < _PAGE:
                break
        return found

    def facts(self, sites: Sequence[str]) -> list[SiteFacts]:
        (site,) = sites
        about = self.checked(self._get(_site(site)))
        place = about.get("location") or {}
        return [
            SiteFacts(
                site,
                label(about.get("name")),
                number(place.get("latitude")),
                number(place.get("longitude")),
                label(place.get("timezone")),
                number(about.get("peakPower")),
                self.devices(sites)[site],
            )
        ]

    def quota(self, feeds: Iterable[Feed]) -> Quota:
        return self._stated_quota(_FREE_TIER, "month")

    def limit_wait(self, reply: http.Reply) -> None:
        """The minute's limit comes with Retry-After, so this is the month's."""

    def _get(self, path: str, query: dict[str, Any] | None = None) -> http.Reply:
        key = self.api_key("api_key", "X-API-Key")
        account = self.key("account_key", "X-Account-Key")
        headers = {"X-API-Key": key} | ({"X-Account-Key": account} if account else {})
        self.calls += 1
        return self.send("GET", path, params=query, headers=headers)


def _site(site: str) -> str:
    return f"/sites/{quote(site, safe='')}"


def _utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
