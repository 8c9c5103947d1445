"""Stand-ins for Open-Meteo and Solcast. Their irradiance is that of `sunny`, at any place."""

import pandas as pd
from tests.support.exports import sunny
from tests.support.sources.web import SECRET, StandIn


def mean_ghi(ends, step):
    """Of the interval before each stamp."""
    fine = sunny(str((ends[0] - pd.Timedelta(days=1)).date()), (ends[-1] - ends[0]).days + 3)
    series = fine.set_index(fine.timestamp.dt.tz_convert("UTC")).poa_global
    return series.resample(step, label="right").mean().reindex(ends)


class OpenMeteo(StandIn):
    covered, until = True, pd.Timestamp("2100", tz="UTC")
    """Whether a satellite sees the place, and up to when there is data."""

    @property
    def connection(self):
        return {"conn_type": "http", "host": self.url, "password": SECRET}

    def answer(self, request):
        query = request.query
        if query.get("apikey") != SECRET:
            return 400, {"error": True, "reason": f"Invalid key {query.get('apikey')}"}, {}
        assert (request.path, query["timezone"]) == ("/v1/archive", "GMT")
        ends = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
        assert len(ends) <= 14 * 24
        from_space = query.get("models") == "satellite_radiation_seamless"
        if from_space and not self.covered:
            # Its JSON writer prints a float as it is, and the place of no grid cell is nan.
            return 200, b'{"latitude":nan,"longitude":nan,"timezone":"GMT","elevation":38.0}', {}
        values = {"shortwave_radiation": mean_ghi(ends, "h") * (1 if from_space else 0.5)}
        if not from_space:
            values |= {
                "temperature_2m": ends.hour,
                "relative_humidity_2m": 50,
                "wind_speed_10m": 36,
            }
            values |= {"rain": 2.0 * (ends.hour == 12), "snowfall": 0.7 * (ends.hour == 3)}
        table = pd.DataFrame(values, ends)[query["hourly"].split(",")].astype(object)
        table[ends > self.until] = None
        hourly = {"time": [f"{end:%Y-%m-%dT%H:%M}" for end in ends], **table.to_dict("list")}
        units = {"wind_speed_10m": "km/h", "snowfall": "cm", "rain": "mm"}
        return 200, {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}, {}


class Solcast(StandIn):
    historic_status = 200
    """A plan may include `live` without `historic`."""

    @property
    def connection(self):
        return {"conn_type": "http", "host": self.url, "password": SECRET}

    def answer(self, request):
        query, now = request.query, pd.Timestamp.now("UTC")
        if (key := request.headers["Authorization"]) != f"Bearer {SECRET}":
            return 401, {"response_status": {"message": f"Unknown key {key}"}}, {}
        if request.path == "/data/live/radiation_and_weather":
            first, last = now - pd.Timedelta(hours=min(int(query["hours"]), 168)), now
        elif self.historic_status != 200:
            return self.historic_status, {"response_status": {"message": "Not in your plan"}}, {}
        else:
            first, last = pd.Timestamp(query["start"]), pd.Timestamp(query["end"])
            if (last - first).days > 31 or last > now - pd.Timedelta(days=7):
                return 400, {"response_status": {"message": "The period is out of range"}}, {}
        ends = pd.date_range(first.floor("30min"), last, freq="30min")[1:]
        rows = [
            {"period_end": end.isoformat(), "period": "PT30M", "ghi": ghi}
            | {"air_temp": end.hour - 5, "precipitation_rate": 2.0 * (end.hour in (3, 12))}
            for end, ghi in mean_ghi(ends, "30min").items()
        ]
        return 200, {"estimated_actuals": rows}, {}
