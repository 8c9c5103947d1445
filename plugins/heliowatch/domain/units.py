"""The units that exports use, and their way into the glossary's."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    quantity: str
    """`other` for a known unit that no signal has, such as kvar."""
    factor: float = 1.0
    offset: float = 0.0


_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_UNITS = {
    **{f"{prefix}w": Unit("power", factor) for prefix, factor in _PREFIXES.items()},
    **{f"{prefix}wh": Unit("energy", factor) for prefix, factor in _PREFIXES.items()},
    **dict.fromkeys(["watt", "watts"], Unit("power", 1e-3)),
    **dict.fromkeys(["kilowatt", "kilowatts"], Unit("power")),
    **dict.fromkeys(["a", "amp", "amps", "ampere"], Unit("current")),
    **dict.fromkeys(["v", "volt", "volts"], Unit("voltage")),
    "ma": Unit("current", 1e-3),
    "ka": Unit("current", 1e3),
    "kv": Unit("voltage", 1e3),
    **dict.fromkeys(["w/m2", "wm2", "wm-2", "w/qm", "w/meter2", "w/sqm"], Unit("irradiance")),
    **dict.fromkeys(["kw/m2", "kwm2", "kwm-2"], Unit("irradiance", 1e3)),
    **dict.fromkeys(["c", "degc", "celsius"], Unit("temperature")),
    **dict.fromkeys(["f", "degf", "fahrenheit"], Unit("temperature", 5 / 9, -160 / 9)),
    **dict.fromkeys(["k", "kelvin"], Unit("temperature", 1, -273.15)),
    **dict.fromkeys(["m/s", "ms", "mps", "ms-1", "meters/second"], Unit("speed")),
    **dict.fromkeys(["km/h", "kmh", "kph"], Unit("speed", 1 / 3.6)),
    **dict.fromkeys(["kn", "kt", "knots"], Unit("speed", 1852 / 3600)),
    "mph": Unit("speed", 0.44704),
    **dict.fromkeys(["%", "pct", "percent", "%rh"], Unit("share")),
    **dict.fromkeys(["°", "deg", "degrees"], Unit("angle")),
    "mm": Unit("depth"),
    **dict.fromkeys(["in", "inch", "inches"], Unit("depth", 25.4)),
    **dict.fromkeys(["hz", "hertz"], Unit("frequency")),
    "p.u.": Unit("ratio"),
    **{
        f"{prefix}{ohm}": Unit("resistance", factor)
        for prefix, factor in _PREFIXES.items()
        for ohm in ("ohm", "ohms", "ω")
    },
}
_OTHER = re.compile(r"[km]?(var?h?|wp)|k?wh/(m2|kwp)|kw/kwp|mj/m2|mbar|[hk]?pa|dbm|mv")

_QUANTITIES = {"kW": "power", "kWh": "energy", "A": "current", "V": "voltage", "W/m²": "irradiance"}
_QUANTITIES |= {"°C": "temperature", "m/s": "speed", "%": "share", "°": "angle", "mm": "depth"}
_QUANTITIES |= {"Hz": "frequency", "kΩ": "resistance", "p.u.": "ratio", "": "other"}


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """A unit in any letter case, with a multiplier if need be: `kW`, `[°F]`, `0.1 kW`, `-1 W`."""
    if text.strip("[]() ") == "Ws":  # in other letters it is the wind speed
        return Unit("energy", 1 / 3.6e6)
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().strip("[]() ")
    if scaled := re.fullmatch(r"(-?\d*\.?\d+(?:e-?\d+)?) ?[*x]? ?(\D.*)", plain):
        unit, times = parse_unit(scaled[2]), float(scaled[1])
        return replace(unit, factor=unit.factor * times) if unit and times else None
    plain = re.sub(r"[\s^*·_]|(?<=[wvah])[\s_]?(ac|dc)$", "", plain)
    # ° and ² are what a wrong code page damages most.
    plain = re.sub(r"^([^\x00-\x7f]{1,2}|\?|degrees?)(?=[cf]$)", "", plain)
    plain = re.sub(r"(?<=w/m)([^\x00-\x7f]{1,2}2?|\?)$", "2", plain)
    return _UNITS.get(plain) or (Unit("other") if _OTHER.fullmatch(plain) else None)


def quantity_of(canonical_unit: str) -> str:
    return _QUANTITIES[canonical_unit]


def unit_name(quantity: str, factor: float) -> str:
    """What to write in `units` for a unit so many times the glossary's."""
    names = unit_names(quantity).split(", ")
    factors = {name: _UNITS[name.lower()].factor for name in names}
    exact = [name for name in names if math.isclose(factors[name], factor)]
    return exact[0] if exact else f"{factor:g} {next(n for n in names if factors[n] == 1)}"


def unit_names(quantity: str) -> str:
    """Some units of a quantity, for a message."""
    examples = {"power": "W, kW, MW", "energy": "Wh, kWh, MWh", "current": "A, mA, kA"}
    examples |= {"voltage": "V, kV", "irradiance": "W/m2, kW/m2", "temperature": "C, F, K"}
    examples |= {"speed": "m/s, km/h, mph, knots", "share": "%", "angle": "deg", "depth": "mm, in"}
    examples |= {"frequency": "Hz", "resistance": "Ohm, kOhm, MOhm", "ratio": "p.u."}
    return examples[quantity]
