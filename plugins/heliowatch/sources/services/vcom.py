"""meteocontrol's VCOM API, version 2."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median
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

# Each name may also come with the number of a phase, an input or a sensor, as in P_AC1 and SRAD2.
_INVERTER = {
    "P_AC": "power_ac",
    "P_DC": "power_dc",
    "I_AC": "current_ac",
    "U_AC": "voltage_ac",
    "T_WR": "temp_inverter",
    "F_AC": "frequency",
    "COS_PHI": "power_factor",
    "R_ISO": "insulation_resistance",
}
_DC = {"I_DC": ("current_dc", 1), "U_DC": ("voltage_dc", 1)}
_STRING = re.compile(r"(?P<kind>[IU])_DC(?P<string>\d{1,3})")
_SENSOR = {
    "SRAD": "poa_global",
    "G_M": "poa_global",
    "G_H": "ghi",
    "E_AT": "temp_air",
    "T_U": "temp_air",
    "T_M": "temp_module",
    "E_AH_REL": "relative_humidity",
    "E_W_S": "wind_speed",
    "W_V": "wind_speed",
    "E_W_D": "wind_direction",
    "E_RF_DIF": "rainfall",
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
        inverters = list(_signals(_by_device(reply, "inverters"), _INVERTER))
        with_power = {device for _, device, _, signals in inverters if "power_ac" in signals}
        for when, device, values, signals in inverters:
            signals |= converted(values, _DC) | string_signals(values, _STRING)
            signals[STATUS] = status_text(values.get("STATE", values.get("STATE1")))
            if device not in with_power:
                signals["energy_interval"] = number(values.get("E_INT"))
            yield when, device, signals
        measured: set[str] = set()
        for when, device, _, signals in _signals(_by_device(reply, "sensors"), _SENSOR):
            yield when, device, signals
            measured.update(signals)
        # The plant's basic values mostly repeat those of its sensors.
        further = {name: signal for name, signal in _SENSOR.items() if signal not in measured}
        basics = [(when, "basics", own or {}) for when, own in _part(reply, "basics").items()]
        for when, device, _, signals in _signals(basics, further):
            yield when, device, signals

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
        headers = self._last.headers if self._last else {}
        shown, left = (number(headers.get(f"x-ratelimit-{n}-day")) for n in ("limit", "remaining"))
        quota = self._stated_quota(max(1, int(shown or _LOWEST_TIER)), "day")
        is_stated = left is not None and "x-ratelimit-reset-day" in headers
        return replace(quota, left=int(left or 0)) if is_stated else quota

    def limit_wait(self, reply: http.Reply) -> float | None:
        if reply.headers.get("x-ratelimit-remaining-day") == "0":
            return reply.seconds_until("x-ratelimit-reset-day")
        return min(reply.seconds_until("x-ratelimit-reset-minute") or 60, 61)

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
                f"the login was refused ({self.refusal(reply)}). Check the login, the password and "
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
            if (wait := self.limit_wait(last)) is None or wait > http.LONGEST_WAIT:
                until = label(last.headers.get("x-ratelimit-reset-day")) or "tomorrow"
                raise QuotaSpent(f"the day's quota is spent until {until}.")
            http.pause(wait)
        self.calls += 1
        self._last = self.send(method, path, headers=headers | {"X-API-KEY": key}, **options)
        return self._last


def _system(site: str) -> str:
    return f"/systems/{quote(site, safe='')}"


def _part(reply: Any, name: str) -> dict[str, Any]:
    """An empty object arrives as an empty list."""
    return (reply or {}).get(name) or {}


def _by_device(reply: Any, name: str) -> list[Row]:
    return [
        (when, device, values or {})
        for when, devices in _part(reply, name).items()
        for device, values in (devices or {}).items()
    ]


def _signals(
    rows: list[Row], names: dict[str, str]
) -> Iterator[tuple[str, str, dict[str, Any], dict[str, Any]]]:
    """Each row with its signals. Numbered powers add up, and other values give their median."""
    seen: dict[tuple[str, str], dict[str, bool]] = defaultdict(dict)
    for _, device, values in rows:
        for key, value in values.items():
            if (name := key.rstrip("0123456789")) in names and number(value) is not None:
                seen[device, name][key] = seen[device, name].get(key) or number(value) != 0
    for when, device, values in rows:
        signals: dict[str, Any] = {}
        for name, signal in names.items():
            own = seen[device, name]
            whole = [key for key in (name, f"{name}0") if key in own]
            # A phase or an input that is not connected gives 0 all day.
            keys = whole[:1] or [key for key, is_live in own.items() if is_live] or [*own]
            found = [one for key in keys if (one := number(values.get(key))) is not None]
            if found and name not in ("P_AC", "P_DC"):
                signals.setdefault(signal, median(found))
            elif found and len(found) == len(keys):
                signals[signal] = sum(found) / 1000
        yield when, device, values, signals
