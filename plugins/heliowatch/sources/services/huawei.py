"""Huawei FusionSolar's northbound interface."""

import logging
import math
import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any

from heliowatch.domain.signals import STATUS, status_text
from heliowatch.sources.contract import Login, Unavailable
from heliowatch.sources.services import http
from heliowatch.sources.services.contract import (
    AccountRefused,
    BadReply,
    Device,
    Feed,
    Quota,
    QuotaSpent,
    Row,
    SiteFacts,
    SiteRefused,
    converted,
    label,
    number,
    string_signals,
    windows,
)
from heliowatch.util.secrets import masked

log = logging.getLogger(__name__)

_INVERTERS, _WEATHER_STATION = ("1", "38"), "10"
_INVERTER = {
    "active_power": ("power_ac", 1),
    "mppt_power": ("power_dc", 1),
    "a_i": ("current_ac", 1),
    "a_u": ("voltage_ac", 1),
    "temperature": ("temp_inverter", 1),
    "elec_freq": ("frequency", 1),
    "power_factor": ("power_factor", 1),
}
_STRING = re.compile(r"pv(?P<string>\d{1,2})_(?P<kind>[iu])")
_WEATHER = {
    "radiant_line": ("poa_global", 1),
    "horiz_radiant_line": ("ghi", 1),
    "temperature": ("temp_air", 1),
    "pv_temperature": ("temp_module", 1),
    "wind_speed": ("wind_speed", 1),
    "wind_direction": ("wind_direction", 1),
}
_LOG_IN_AGAIN, _TOO_OFTEN = 305, 407
_PASSING_CODES = {20004: 5, 20200: 5, 403: 60, 429: 60}
"""The server failed, is busy, or has too many calls from all accounts: the seconds to wait."""
_ACCOUNT_CODES = {20003: "the account has expired", 20400: "the user name or password is wrong"}
_SITE_CODES = {401: "the account may not read it", 20008: "a device is unknown"}
_SITE_CODES |= {20007: "there is no such plant", 20056: "its owner's consent is missing"}
_SPARE_CALLS = 24
_MOST_LOGINS = 3
"""In a row. Huawei allows five in ten minutes, and each ends the account's other session."""


class Client(http.HttpService):
    title = "FusionSolar"
    base_path = "/thirdData"
    days_per_call, feeds_per_call, sites_per_device_list = 3, 10, 100
    by_device = True
    seconds_per_call = 60

    def __init__(self, login: Login, secrets: set[str]) -> None:
        super().__init__(login, secrets)
        self._token = ""
        self._answered: dict[str, float] = {}
        self._paced: set[str] = set()
        """The calls that were refused as too frequent, and are since made once a minute."""
        self._stations: dict[str, Any] = {}
        self._may_call_twice = True

    def ask(self, feeds: Sequence[Feed], start: datetime, end: datetime) -> dict[Feed, list[Any]]:
        kind = feeds[0].kind
        rows: dict[str, list[Any]] = {feed.device: [] for feed in feeds}
        longest = timedelta(days=3)
        if not self._may_call_twice:  # For the 73rd hour, when the clocks go back. It is at night.
            start = max(start, end - longest)
        for first, after in windows(start, end, longest):
            devices = {"devIds": ",".join(rows), "devTypeId": int(kind)}
            since, until = (int(moment.timestamp()) * 1000 for moment in (first, after))
            times = {"startTime": since, "endTime": until - 1}
            for row in self._post("/getDevHistoryKpi", devices | times) or []:
                rows.get(str(row["devId"]), []).append(row)
            self.calls += 1
        return {feed: [{"devTypeId": kind, "data": rows[feed.device]}] for feed in feeds}

    @staticmethod
    def rows(reply: Any) -> Iterator[Row]:
        is_weather = reply["devTypeId"] == _WEATHER_STATION
        for row in reply["data"]:
            values = row["dataItemMap"] or {}
            signals = converted(values, _WEATHER if is_weather else _INVERTER)
            signals |= string_signals(values, _STRING)
            signals[STATUS] = status_text(number(values.get("inverter_state")))
            when = datetime.fromtimestamp(int(row["collectTime"]) // 1000, UTC)
            yield when, str(row["devId"]), signals

    def devices(self, sites: Sequence[str]) -> dict[str, list[Device]]:
        return self._devices(sites, self._device_list(sites))

    def sites(self) -> dict[str, str]:
        for page in count(1):
            listed = self._post("/stations", {"pageNo": page})
            before = len(self._stations)
            self._stations |= {label(one["plantCode"]): one for one in listed["list"] or []}
            if page >= int(listed["pageCount"]) or len(self._stations) == before:
                break
        return {site: label(one.get("plantName")) for site, one in self._stations.items()}

    def facts(self, sites: Sequence[str]) -> list[SiteFacts]:
        """Huawei gives no time zone."""
        listed = self._device_list(sites)
        places = {one["stationCode"]: one for one in listed if number(one.get("latitude"))}
        found = []
        for site, devices in self._devices(sites, listed).items():
            station = self._stations.get(site, {})
            place = station if number(station.get("latitude")) else places.get(site, {})
            where = number(place.get("latitude")), number(place.get("longitude"))
            name, rating = label(station.get("plantName")), number(station.get("capacity"))
            found.append(SiteFacts(site, name, *where, None, rating, devices))
        return found

    def quota(self, feeds: Iterable[Feed]) -> Quota:
        by_kind = Counter(feed.kind for feed in feeds).values()
        calls = sum(math.ceil(devices / self.feeds_per_call) for devices in by_kind)
        quota = self._stated_quota(calls + _SPARE_CALLS, "day")
        self._may_call_twice = 2 * calls <= quota.calls
        return quota

    def _device_list(self, sites: Sequence[str]) -> list[Any]:
        return self._post("/getDevList", {"stationCodes": ",".join(sites)}) or []

    @staticmethod
    def _devices(sites: Sequence[str], listed: list[Any]) -> dict[str, list[Device]]:
        found: dict[str, list[Device]] = {site: [] for site in sites}
        for one in listed:
            if (kind := str(one["devTypeId"])) in (*_INVERTERS, _WEATHER_STATION):
                names = label(one["id"]), label(one.get("devName")), label(one.get("esnCode"))
                found.get(one["stationCode"], []).append(Device(*names, kind, kind in _INVERTERS))
        return found

    def _post(self, path: str, body: dict[str, Any]) -> Any:
        """Huawei reports errors inside HTTP 200."""
        refusals: Counter[int] = Counter()
        while True:
            self._token = self._token or self._log_in()
            if path in self._paced:
                since = time.monotonic() - self._answered[path]
                http.pause(max(self.seconds_per_call + 1 - since, 0))
            reply = self.checked(self._send(path, body, {"XSRF-TOKEN": self._token}))
            self._answered[path] = time.monotonic()
            if reply["success"]:
                return reply["data"]
            refusals[code := int(reply["failCode"])] += 1
            if code == _LOG_IN_AGAIN and refusals[code] < _MOST_LOGINS:
                self._token = ""
            elif code == _TOO_OFTEN and refusals[code] <= 2 and self.may_have_calls_left:
                log.info("FusionSolar limits the rate; going on with one call a minute.")
                self._paced.add(path)
            else:
                raise self._error(code, reply)

    def _send(self, path: str, body: dict[str, Any], headers: dict[str, str]) -> http.Reply:
        for tries_left in (2, 1, 0):
            reply = self.send("POST", path, json=body, headers=headers)
            code = int((reply.json() or {}).get("failCode") or 0)
            if code not in _PASSING_CODES or not tries_left:
                break
            http.pause(_PASSING_CODES[code])
        return reply

    def _log_in(self) -> str:
        """Never repeated when refused: five wrong passwords lock the account."""
        user = {"userName": self.login.user, "systemCode": self.login.password}
        reply = self._send("/login", user, {})
        if reply.status in (403, 404):
            raise AccountRefused(
                f"the login answers {self.refusal(reply)}. Check the connection's host."
            )
        body = self.checked(reply)
        if not body["success"]:
            error = self._error(int(body["failCode"]), body)
            raise AccountRefused(str(error)) if isinstance(error, SiteRefused | BadReply) else error
        cookie = re.search(r"XSRF-TOKEN=([^;]+)", reply.headers.get("set-cookie", ""))
        return self.header_value(reply.headers.get("xsrf-token") or cookie[1])  # type: ignore[index]

    def _error(self, code: int, reply: Any) -> Exception:
        answer = f"failCode {code}"
        if message := reply.get("message"):
            answer += f", {masked(str(message), self.secrets)[:200]!r}"
        if code in _ACCOUNT_CODES:
            return AccountRefused(
                f"{_ACCOUNT_CODES[code]} ({answer}). Check the connection {self.login.conn_id!r}."
            )
        if code in _SITE_CODES:
            return SiteRefused(f"{_SITE_CODES[code]} ({answer}). Check the source's `site`.")
        if code == _LOG_IN_AGAIN:
            return AccountRefused(
                f"each session is ended at once ({answer}). FusionSolar allows one, so give "
                "heliowatch a northbound account of its own."
            )
        if code == _TOO_OFTEN:
            return QuotaSpent(f"the quota is spent ({answer}).")
        if code in _PASSING_CODES:
            return Unavailable(f"the service is busy ({answer}).")
        return BadReply(f"the service answers {answer}.")
