"""Stand-ins for the vendors' APIs, which enforce the limits that their manuals state."""

import math
import re
import uuid
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import parse_qsl

import pandas as pd
from tests.support.sources.web import SECRET, StandIn


def renamed(values, names):
    return {new: values[old] * factor for old, (new, factor) in names.items() if old in values}


class Vcom(StandIn):
    api = "vcom"
    per_minute, per_day, token_seconds = 30, 500, 518_400
    INVERTER = {"power_ac": ("P_AC", 1000), "power_dc": ("P_DC", 1000), "current_dc": ("I_DC", 1)}
    INVERTER |= {"voltage_dc": ("U_DC", 1), "temp_inverter": ("T_WR", 1)}
    SENSOR = {"poa_global": ("SRAD", 1), "temp_air": ("E_AT", 1), "temp_module": ("T_M", 1)}
    _token, _issued, _minute, _day = None, 0, 0, -math.inf

    @property
    def connection(self):
        login = {"login": "ops", "password": SECRET, "extra": {"api_key": f"key-{SECRET}"}}
        return {"conn_type": "http", "host": self.url, **login}

    def answer(self, request):
        if self.now - self._minute >= 60:
            self._minute, self.counts["minute"] = self.now, 0
        if self.now - self._day >= 86_400:  # The day begins with its first call.
            self._day, self.counts["day"] = self.now, 0
        allowed = self.counts["minute"] < self.per_minute and self.counts["day"] < self.per_day
        self.counts.update(["minute", "day"] if allowed else ["refused"])
        reset = datetime.now(UTC) + timedelta(seconds=self._minute + 60 - self.now)
        day_ends = datetime.now(UTC) + timedelta(seconds=self._day + 86_400 - self.now)
        headers = {
            "X-RateLimit-Reset-Day": format_datetime(day_ends, usegmt=True),
            "X-RateLimit-Limit-Day": self.per_day,
            "X-RateLimit-Remaining-Day": self.per_day - self.counts["day"],
            "X-RateLimit-Remaining-Minute": self.per_minute - self.counts["minute"],
            "X-RateLimit-Reset-Minute": format_datetime(reset, usegmt=True),
        }
        return *(self._answer(request) if allowed else (429, {})), headers

    def _answer(self, request):
        if request.headers["X-API-KEY"] != f"key-{SECRET}":
            return 401, {"message": f"Invalid API key {request.headers['X-API-KEY']}"}
        if (request.method, request.path) == ("POST", "/v2/login"):
            self.counts["logins"] += 1
            form = dict(parse_qsl(request.body.decode()))
            if form != {"grant_type": "password", "username": "ops", "password": SECRET}:
                return 401, {"message": f"Invalid credentials {form}"}
            self._token, self._issued = uuid.uuid4().hex, self.now
            return 200, {"access_token": self._token, "expires_in": self.token_seconds}
        expired = self.now - self._issued > self.token_seconds
        if expired or request.headers["Authorization"] != f"Bearer {self._token}":
            return 401, {"message": "Unauthorized"}
        if request.path == "/v2/systems":
            return 200, {"data": [{"key": key, "name": f"Plant {key}"} for key in self.sites]}
        site, rest = re.fullmatch(r"/v2/systems/([^/]+)(.*)", request.path).groups()
        if site not in self.sites:
            return 404, {"message": "System not found"}
        if rest == "/bulk/measurements":
            return self._bulk(site, *(pd.Timestamp(request.query[end]) for end in ("from", "to")))
        place = {"latitude": self.latitude, "longitude": self.longitude}
        names = self.inverters(site)
        return 200, {
            "data": {
                "": {
                    "name": f"Plant {site}",
                    "coordinates": place,
                    "timezone": {"name": self.zone},
                },
                "/technical-data": {"nominalPower": 10 * len(names)},
                "/inverters": [{"id": f"Id1.{n}", "name": n, "serial": f"S{n}"} for n in names],
            }[rest]
        }

    def _bulk(self, site, first, last):
        if last - first > timedelta(hours=24):
            return 400, {"message": "The interval may be 24 hours at most"}
        self.counts["data"] += 1
        reply = {"inverters": {}, "sensors": {}}
        for when, device, values in self.between(site, first, last):
            for part, key, names in [
                ("inverters", f"Id1.{device}", self.INVERTER),
                ("sensors", device, self.SENSOR),
            ]:
                if own := renamed(values, names):
                    reply[part].setdefault(when.isoformat(), {})[key] = own
        return 200, {part: values or [] for part, values in reply.items()}


class SolarEdge(StandIn):
    api = "solaredge"
    per_minute, per_month, window = 10, 2000, timedelta(hours=12)
    _minute = 0

    @property
    def connection(self):
        return {"conn_type": "http", "host": self.url, "password": SECRET}

    def answer(self, request):
        if (key := request.headers["X-API-Key"]) != SECRET:
            return 401, {"title": "Unauthorized", "detail": f"The key {key} is invalid"}, {}
        if self.counts["month"] >= self.per_month:
            self.counts["refused"] += 1
            return 429, {"detail": "Monthly credits are used up"}, {}
        if self.now - self._minute >= 60:
            self._minute, self.counts["minute"] = self.now, 0
        if self.counts["minute"] >= self.per_minute:
            wait = math.ceil(self._minute + 60 - self.now)
            limit = {"retry-after": wait, "x-ratelimit-remaining-minute": 0}
            return 429, {"detail": "Too many requests"}, limit
        self.counts.update(["minute", "month"])
        return *self._answer(request), {}

    def _answer(self, request):
        if request.path == "/v2/sites":
            size, page = int(request.query["sites-in-page"]), int(request.query["page"])
            if size > 1000:
                return 400, {"detail": "sites-in-page is at most 1000"}
            listed = [*self.sites][(page - 1) * size : page * size]
            return 200, {"sites": {"site": [{"siteId": s, "name": f"Plant {s}"} for s in listed]}}
        site, rest = re.fullmatch(r"/v2/sites/([^/]+)(.*)", request.path).groups()
        if site not in self.sites:
            return 403, {"detail": "No access to this site"}
        names = self.inverters(site)
        if rest == "/devices":
            common = {"type": "INVERTER", "nameplate": 9000.0, "active": True}
            return 200, [{"serialNumber": f"7E-{n}", "name": n, **common} for n in names]
        if not rest:
            place = {"latitude": self.latitude, "longitude": self.longitude, "timezone": self.zone}
            return 200, {"name": f"Plant {site}", "peakPower": 10 * len(names), "location": place}
        first, last = (pd.Timestamp(request.query[end]) for end in ("from", "to"))
        if not (first.tz and last.tz) or last - first > self.window:
            return 400, {"detail": "The time range is invalid"}
        self.counts["data"] += 1
        inverters = {f"7E-{n}": {"power": {"unit": "W", "values": []}} for n in names}
        for when, device, values in self.between(site, first, last):
            if device in names:
                point = {"timestamp": when.isoformat(), "value": values.get("power_ac")}
                point["value"] = point["value"] and point["value"] * 1000
                inverters[f"7E-{device}"]["power"]["values"].append(point)
        return 200, {"inverters": inverters}


class Huawei(StandIn):
    api = "huawei"
    spare_calls, seconds_between = 24, 60
    INVERTER = {"power_ac": ("active_power", 1), "power_dc": ("mppt_power", 1)}
    INVERTER |= {"temp_inverter": ("temperature", 1)}
    INVERTER |= {"voltage_dc": ("pv1_u", 1), "current_dc": ("pv1_i", 1)}
    SENSOR = {"poa_global": ("radiant_line", 1), "temp_air": ("temperature", 1)}
    SENSOR |= {"temp_module": ("pv_temperature", 1)}
    without_consent = ()
    token, _used, _history = None, 0, -math.inf

    @property
    def connection(self):
        return {"conn_type": "http", "host": self.url, "login": "ops", "password": SECRET}

    def devices(self):
        """By id, which is negative as real ones can be: the site, the name and the type."""
        return {
            -(10**15) - 1000 * place - number: (site, name, 1 if name in inverters else 10)
            for place, site in enumerate(self.sites)
            for inverters in [self.inverters(site)]
            for number, name in enumerate(sorted(self.sites[site].device.unique()))
        }

    def answer(self, request):
        call, body, headers = request.path.removeprefix("/thirdData/"), request.json(), {}
        if call == "login":
            code, data = self._log_in(body), None
            headers = {} if code else {"xsrf-token": self.token}
        elif request.headers["XSRF-TOKEN"] != self.token or self.now - self._used > 1800:
            code, data = 305, None
        else:
            self._used = self.now
            code, data = getattr(self, f"_{call}")(body)
        message = f"Refused: {body}" if code else None
        reply = {"success": not code, "failCode": code, "message": message, "data": data}
        return 200, reply | {"params": body}, headers

    def _log_in(self, body):
        self.counts["logins"] += 1
        if body != {"userName": "ops", "systemCode": SECRET}:
            return 20400
        self.token, self._used = uuid.uuid4().hex, self.now  # It ends the other session.
        return 0

    def _stations(self, body):
        listed = [*self.sites][(body["pageNo"] - 1) * 100 : body["pageNo"] * 100]
        plants = [
            {"plantCode": s, "plantName": f"Plant {s}", "capacity": 10 * len(self.inverters(s))}
            for s in listed
        ]
        return 0, {"list": plants, "pageCount": math.ceil(len(self.sites) / 100)}

    def _getDevList(self, body):
        sites = body["stationCodes"].split(",")
        if len(sites) > 100 or not set(sites) <= set(self.sites):
            return (20015 if len(sites) > 100 else 20007), None
        if set(sites) & set(self.without_consent):
            return 20056, None
        place = {"latitude": self.latitude, "longitude": self.longitude}
        return 0, [
            {"id": key, "stationCode": site, "devName": name, "devTypeId": kind, **place}
            for key, (site, name, kind) in self.devices().items()
            if site in sites
        ] + [{"id": 7, "stationCode": sites[0], "devName": "Dongle", "devTypeId": 62}]

    def _getDevHistoryKpi(self, body):
        devices, ids = self.devices(), [int(one) for one in body["devIds"].split(",")]
        kinds = [kind for _, _, kind in devices.values()]
        quota = sum(math.ceil(kinds.count(kind) / 10) for kind in set(kinds)) + self.spare_calls
        if self.now - self._history < self.seconds_between or self.counts["data"] >= quota:
            self.counts["refused"] += 1
            return 407, None
        if len(ids) > 10:
            return 30031, None
        if body["endTime"] - body["startTime"] > 3 * 86_400_000:
            return 30032, None
        if any(devices.get(one, "???")[2] != body["devTypeId"] for one in ids):
            return 20008, None
        self._history = self.now
        self.counts["data"] += 1
        span = [pd.Timestamp(body[end], unit="ms", tz="UTC") for end in ("startTime", "endTime")]
        names = self.INVERTER if body["devTypeId"] == 1 else self.SENSOR
        return 0, [
            {
                "devId": one,
                "collectTime": when.value // 10**6,
                "dataItemMap": renamed(values, names),
            }
            for one in ids
            for when, device, values in self.between(devices[one][0], *span)
            if device == devices[one][1]
        ]
