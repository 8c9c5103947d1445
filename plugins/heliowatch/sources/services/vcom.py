"""meteocontrol's VCOM API, version 2."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import quote

from heliowatch.domain.signals import STATUS, status_text
from heliowatch.sources.contract import Login
from heliowatch.sources.services import http
from heliowatch.sources.services.contract import (
    AccountRefused,
    Device,
    Feed,
    Quota,
    QuotaSpent,
    Row,
    SiteFacts,
    converted,
    label,
    number,
    string_signals,
    windows,
)

_INVERTER = {
    "P_AC": ("power_ac", 1e-3),
    "P_DC": ("power_dc", 1e-3),
    "I_AC": ("current_ac", 1),
    "I_DC": ("current_dc", 1),
    "U_AC": ("voltage_ac", 1),
    "U_DC": ("voltage_dc", 1),
    "T_WR": ("temp_inverter", 1),
    "T_WR1": ("temp_inverter", 1),
    "F_AC": ("frequency", 1),
    "COS_PHI": ("power_factor", 1),
    "R_ISO": ("insulation_resistance", 1),
}
_STRING = re.compile(r"(?P<kind>[IU])_DC(?P<string>\d{1,3})")
_SENSOR = {
    "SRAD": ("poa_global", 1),
    "G_M": ("poa_global", 1),
    "G_H": ("ghi", 1),
    "E_AT": ("temp_air", 1),
    "T_M": ("temp_module", 1),
    "E_AH_REL": ("relative_humidity", 1),
    "E_W_S": ("wind_speed", 1),
    "E_W_D": ("wind_direction", 1),
    "E_RF_DIF": ("rainfall", 1),
}
_BASICS = {
    "G_M0": ("poa_global", 1),
    "T_U0": ("temp_air", 1),
    "T_M0": ("temp_module", 1),
    "W_V0": ("wind_speed", 1),
}
_LOWEST_TIER = 500


class Client(http.HttpService):
    title = "VCOM"
    default_url, base_path = "https://api.meteocontrol.de", "/v2"
    late_days = 3

    def __init__(self, login: Login, secrets: set[str]) -> None:
        super().__init__(login, secrets)
        self._token = ""
        self._last: http.Reply | None = None

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        (feed,) = feeds
        replies = []
        for first, after in windows(start, end, timedelta(hours=24)):
            last = after - timedelta(seconds=1)  # `to` is included.
            times = {"from": first.isoformat(), "to": last.isoformat(), "resolution": "interval"}
            replies.append(self._get(f"{_system(feed.site)}/bulk/measurements", times))
        return {feed: replies}

    @staticmethod
    def rows(reply: Any) -> Iterator[Row]:
        if reply and not reply.keys() & {"inverters", "sensors", "basics", "calculations"}:
            raise KeyError("inverters")
        inverters, sensors = _by_device(reply, "inverters"), _by_device(reply, "sensors")
        with_power = {device for _, device, own in inverters if own.get("P_AC") is not None}
        for when, device, values in inverters:
            signals = converted(values, _INVERTER) | string_signals(values, _STRING)
            signals[STATUS] = status_text(values.get("STATE", values.get("STATE1")))
            if device not in with_power:
                signals["energy_interval"] = number(values.get("E_INT"))
            yield when, device, signals
        measured: set[str] = set()
        for when, device, values in sensors:
            yield when, device, (signals := converted(values, _SENSOR))
            measured.update(signals)
        # The plant's basic values mostly repeat those of its sensors.
        further = {name: entry for name, entry in _BASICS.items() if entry[0] not in measured}
        for when, values in _part(reply, "basics").items():
            yield when, "basics", converted(values or {}, further)

    def devices(self, sites: Sequence[str]) -> dict[str, list[Device]]:
        return {
            site: [
                Device(label(one["id"]), label(one.get("name")), label(one.get("serial")))
                for one in self._get(f"{_system(site)}/inverters")["data"]
            ]
            for site in sites
        }

    def sites(self) -> dict[str, str]:
        return {label(one["key"]): label(one.get("name")) for one in self._get("/systems")["data"]}

    def facts(self, sites: Sequence[str]) -> list[SiteFacts]:
        (site,) = sites
        about = self._get(_system(site))["data"]
        place = about.get("coordinates") or {}
        return [
            SiteFacts(
                site,
                label(about.get("name")),
                number(place.get("latitude")),
                number(place.get("longitude")),
                label((about.get("timezone") or {}).get("name")),
                number(self._get(f"{_system(site)}/technical-data")["data"].get("nominalPower")),
                self.devices(sites)[site],
            )
        ]

    def quota(self, feeds: Iterable[Feed]) -> Quota:
        shown = self._last and number(self._last.headers.get("x-ratelimit-limit-day"))
        return self._stated_quota(max(1, int(shown or _LOWEST_TIER)), "day")

    def limit_wait(self, reply: http.Reply) -> float | None:
        if reply.headers.get("x-ratelimit-remaining-day") == "0":
            return None
        return http.seconds_until(reply.headers.get("x-ratelimit-reset-minute")) or 60

    def _get(self, path: str, query: dict[str, str] | None = None) -> Any:
        for _ in range(2):
            self._token = self._token or self._log_in()
            reply = self._call(
                "GET", path, {"Authorization": f"Bearer {self._token}"}, params=query
            )
            if reply.status != 401:
                break
            self._token = ""  # It has expired.
        return self.checked(reply)

    def _log_in(self) -> str:
        form = {"grant_type": "password", "username": self.login.user}
        reply = self._call("POST", "/login", {}, data=form | {"password": self.login.password})
        if reply.status in (400, 401, 403, 404):
            raise AccountRefused(
                f"the login was refused ({self.said(reply)}). Check the login, the password and "
                f"the extra `api_key` of the connection {self.login.conn_id!r}."
            )
        return self.header_value(self.checked(reply)["access_token"])

    def _call(self, method: str, path: str, headers: dict[str, str], **options: Any) -> http.Reply:
        """Each reply says how many calls are left, so no call has to be refused."""
        if not (key := self.key("api_key", "X-API-KEY", "x-api-key")):
            raise AccountRefused(
                f"the connection {self.login.conn_id!r} needs the extra `api_key`."
            )
        last = self._last
        if last and "0" in (
            last.headers.get(f"x-ratelimit-remaining-{n}") for n in ("minute", "day")
        ):
            if (wait := self.limit_wait(last)) is None:
                raise QuotaSpent("the day's quota is spent.")
            http.pause(min(wait, 61))
        self.calls += 1
        self._last = self.send(method, path, headers=headers | {"X-API-KEY": key}, **options)
        return self._last


def _system(site: str) -> str:
    return f"/systems/{quote(site, safe='')}"


def _part(reply: Any, name: str) -> dict[str, Any]:
    """An empty object arrives as an empty list."""
    return (reply or {}).get(name) or {}


def _by_device(reply: Any, name: str) -> list[tuple[str, str, dict[str, Any]]]:
    return [
        (when, device, values or {})
        for when, devices in _part(reply, name).items()
        for device, values in (devices or {}).items()
    ]
