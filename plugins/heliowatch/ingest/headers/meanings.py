"""What a plain header means: `INV1 AC Power [kW]`, `Sys2Str1Idc_Avg`, `Potencia activa(kW)`."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from heliowatch.domain.signals import ENERGIES, describe, is_auxiliary
from heliowatch.domain.units import Unit, parse_unit
from heliowatch.ingest.headers.auxiliary import LINE_VOLTAGE, STATE_TAGS, auxiliary_signal
from heliowatch.ingest.headers.components import tracker_signal
from heliowatch.ingest.headers.words import Word, fold, tags_of, words

# Of several columns for one signal, those of the lowest rank are used.
VAGUE, PHASE, PV, METER, STRANGE = 1, 2, 2, 5, 10
# The ranks of counters, by how often they begin again.
LIFETIME, DAILY, SLOW = 1, 2, 3
_COUNTED = {"slow": SLOW, "daily": DAILY, "total": LIFETIME}

_QUANTITIES = {"power", "energy", "current", "voltage", "temperature", "irradiance"}
_QUANTITIES |= {"humidity", "wind", "rain"}
_BY_UNIT = {"speed": "wind", "angle": "wind", "share": "humidity", "depth": "rain"}
_DEVICE = re.compile(
    r"(?<![^\W\d_])(?i:inv(?:erter|ersor)?|wr|wechselrichter|onduleur|omvormer|sys(?:tem)?|pcs"
    r"|(?:weather |met )?station)[ _#.-]{0,2}"
    r"(?:\d+(?:[.-]\d+)*[A-Z]?(?![A-Za-z])|\d+|(?<=[ _-])[A-H]\b)"
)
_INPUTS = {"pv", "mppt", "mpp", "string", "str", "cb", "combiner", "input", "tracker", "dc", "in"}
_DURATION = re.compile(r"(?i)(operat|\brun|\bwork|\bup|feed|total|betriebs).{0,5}(time|hour|zeit)")
_PARTING = re.compile(r" ?\| ?| - |/")
_ALSO_WORDS = {"in", "ms", "ma", "vac", "vdc", "va", "ws"}
_PHASE_LETTERS = set("abcrstuvw")
_CHANNEL_DIGITS = 4
"""A number of so many digits is a logger's own for the channel, not that of an input."""


@dataclass(frozen=True)
class Meaning:
    signal: str
    """A canonical column, `energy` of a kind that the values must tell, or empty for none."""
    device: str = ""
    unit: Unit | None = None
    """As the file states it."""
    usual_unit: Unit | None = None
    """What the vendor or the wording implies where the file states none."""
    rank: int = 0
    spare: bool = False
    """An energy column beside a mapped output: kept if it is a counter, and never the output."""

    @property
    def is_energy(self) -> bool:
        return self.signal in ("energy", *ENERGIES)

    @property
    def is_auxiliary(self) -> bool:
        return self.signal == LINE_VOLTAGE or (is_auxiliary(self.signal) and not self.is_energy)


def split_unit(header: str) -> tuple[str, Unit | None]:
    """The header without its unit, and the unit."""
    header = unicodedata.normalize("NFKC", header.replace("º", "°"))
    for bracket in reversed(list(re.finditer(r"[(\[{]([^()\[\]{}]{1,16})[)\]}]", header))):
        if unit := parse_unit(bracket[1]):
            return header[: bracket.start()] + header[bracket.end() :], unit
    header = re.sub(r"__\d+$", "", header)  # NREL's sensor number
    header = re.sub(r"(?<=[a-z]{3})(Kw|KW|MW|W)(h?)$", r" \1\2", header)
    for token in reversed(list(re.finditer(r"(?i)k?w/m\S{1,2}|m/s|km/h|[^\s_,/]+", header))):
        unit = parse_unit(token[0]) if token[0][0] not in "0123456789" else None
        rest = re.sub(r"(?i)[\s_]+in[\s_]+$", "", header[: token.start()]) + header[token.end() :]
        # A letter alone may as well name a phase or a device, so it must fit the other words.
        unsure = len(token[0]) == 1 or token[0].lower() in _ALSO_WORDS
        if unit and not unsure:
            return rest, unit
        last = not re.sub(r"(?i)[\s_]|avg|mean", "", header[token.end() :])
        if unit and last and not re.search(r"(?i)(phase|inverter|inv)[\s_]*$", rest):
            stated = tags_of(rest)
            if _BY_UNIT.get(unit.quantity, unit.quantity) in stated:
                return rest, unit
    return header, None


@lru_cache(maxsize=65536)
def recognise(header: str, unit_below: Unit | None = None) -> Meaning | None:
    """None for a column that is none of our signals, or cannot safely be taken for one."""
    name, unit = split_unit(re.sub(r"\b[RST]/[UVW]/([ABC])\b", r"phase \1", header[:300]))
    unit = unit or unit_below
    name = re.sub(r"_(2|10)m\b", "", name)  # the height of a weather service's values
    canonical = fold(name).replace(" ", "_")
    if canonical in ENERGIES:
        return Meaning(canonical, "", unit, parse_unit("kWh"))
    if (entry := describe(canonical)) and not re.search("_dc_[a-z]{2}", canonical):
        return Meaning(canonical, "", unit, parse_unit(entry.unit))
    if (unit is None or unit.quantity == "angle") and (angle := tracker_signal(name.strip())):
        return Meaning(*angle, unit, parse_unit("°"))
    whole = _meaning(name, unit, of_device=False)
    if whole and whole.rank < STRANGE:
        return whole
    return _parted_from_device(name, unit) or _after_device(name, unit) or whole


def recognise_as(device: str, header: str, unit_below: Unit | None) -> Meaning | None:
    """A header that begins with what is known to be a device's name."""
    rest, unit = split_unit(header[len(device) : 300])
    return _of_device(device, rest, unit or unit_below)


def _parted_from_device(name: str, unit: Unit | None) -> Meaning | None:
    """Plain words on one side of a mark, and a name on the other: `Energy | Symo 8.2 (1)`."""
    for mark in _PARTING.finditer(name):
        sides = name[: mark.start()].strip(), name[mark.end() :].strip()
        for device, rest in (sides, sides[::-1]):
            if len(device) > 1 and (meaning := _of_device(device, rest, unit)):
                return meaning
    return None


def _of_device(device: str, rest: str, unit: Unit | None) -> Meaning | None:
    """None unless `rest` is plain words, and `device` does not change what they mean."""
    stated = {tag for word in words(device) if len(word.text) > 3 for tag in word.tags}
    plain = _meaning(rest, unit, of_device=True)
    if not plain or plain.device or plain.rank >= STRANGE or stated & {"foreign", *_QUANTITIES}:
        return None
    if stated & STATE_TAGS:
        return None
    return replace(plain, device=device, rank=plain.rank + METER * ("meter" in stated))


def _after_device(name: str, unit: Unit | None) -> Meaning | None:
    """A name of any kind before plain words: `Roof east AC power`, `Block A, P1: Pac`."""
    found = words(name)
    unknown = _sort(found)[2]
    last = max((n for n, word in enumerate(found) if word in unknown), default=-1)
    if re.match(r"[A-KM-Z]\d+[ _][A-Za-z]{3}", name):  # the E of `E1 Power` is no energy
        last = max(last, 1)
    while last + 1 < len(found) and found[last + 1].tags <= {"pv", "inverter"} and last >= 0:
        if found[last + 1].text in _INPUTS or found[last + 1].text == "l":
            break
        last += 1
    if last < 0 or last + 1 == len(found):
        return None
    device = name[: found[last + 1].start].rstrip(" _-.,:|/")
    between, rest = name[len(device) : found[last + 1].start], name[found[last + 1].start :]
    meaning = _of_device(device, rest, unit)
    # A separator, or a word like `inverter`, shows that the name is meant as one.
    meant = _DEVICE.search(device) or re.search("[,:|/.]| - ", between)
    if not meaning or meant or meaning.rank >= METER:
        return meaning
    return replace(meaning, rank=meaning.rank + STRANGE)


def _meaning(name: str, unit: Unit | None, *, of_device: bool) -> Meaning | None:
    device = ""
    if named := _DEVICE.search(name):
        device, name = named[0], f"{name[: named.start()]} {name[named.end() :]}"
    found = words(name)
    tags, numbers, unknown = _sort(found)
    spelt = {word.text for word in found}
    if of_device or (device and "station" not in device.lower()):
        tags.add("owned")
    if state := auxiliary_signal(found, tags, unit):
        rank = PHASE * bool(tags & {"phase", "failure"})
        return None if unknown else Meaning(state, device, unit, rank=rank)
    quantity = _quantity(tags, unit)
    if quantity is None:
        return None
    if {"ac", "pv"} <= spelt and numbers:  # PV1 AC power
        device, numbers = device or f"PV{numbers[0]}", []
        tags.discard("dc")
    if named:
        tags, numbers = _within_device(name, tags, numbers)
    signal, rank = _signal(quantity, tags, "_".join(numbers))
    if not signal:
        return None
    if unknown or (numbers and signal in ("power_ac", "energy") and "phase" not in tags):
        device = device or _unknown_part(name, found)
        rank += STRANGE
    usual = parse_unit("W") if spelt & {"wac", "wdc", "ac_w"} else None
    return Meaning(signal, device, unit, usual, rank)


def _within_device(name: str, tags: set[str], numbers: list[str]) -> tuple[set[str], list[str]]:
    """Beside a device's name, a number may be that of a phase or of a logger's channel."""
    if re.search(r"(?i)pac_?[123]\b", name):  # INV1 Pac2
        tags = tags | {"phase"}
    if "dc" in tags:
        numbers = [number for number in numbers if len(number) < _CHANNEL_DIGITS]
    return tags, numbers


def _unknown_part(name: str, found: list[Word]) -> str:
    """Words that say nothing known may name the device, as in `Roof east AC power`."""
    outside = [w for w in found if w.tags <= {"time", "name"} or w.tags == {"inverter"}]
    return name[outside[0].start : outside[-1].end].strip()


def _sort(found: list[Word]) -> tuple[set[str], list[str], list[Word]]:
    """The tags; the numbers of an input; and the words that are not understood."""
    tags: set[str] = set()
    numbers, unknown = [], []
    stated = {tag for word in found for tag in word.tags}
    for at, word in enumerate(found):
        before = found[at - 1].text if at else ""
        after = found[at + 1].text if at + 1 < len(found) else ""
        is_letter = word.text in ("a", "b", "c", "d", "r", "s")
        if word.text in _INPUTS and (after.isdigit() or after in ("a", "b", "c", "d")):
            tags.add("dc")
        elif _names_phase(before, word.text, after):
            tags.add("phase")
        elif is_letter and (before in _INPUTS or "dc" in stated):
            numbers.append(str("abcdrs".index(word.text) + 1))
        elif word.text.isdigit():
            numbers.append(str(int(word.text)))
        elif is_letter and stated & {"phase", "current", "voltage"}:
            tags.add("phase")
        elif word.text in ("mppt", "string"):
            tags.add("dc")
        elif word.tags - {"time", "name"} and not (
            "running" in word.tags and "status" not in stated
        ):
            tags |= word.tags
        else:
            unknown.append(word)
    return tags, numbers, unknown


def _names_phase(before: str, word: str, after: str) -> bool:
    """Either part of `L2`, or the letter of `PacT`."""
    if before in ("pac", "vac", "uac", "iac") and word in _PHASE_LETTERS:
        return True
    return (before == "l" and word in ("1", "2", "3")) or (word == "l" and after.isdigit())


def _quantity(tags: set[str], unit: Unit | None) -> str | None:
    if tags & {"foreign", *STATE_TAGS}:
        return None
    stated = tags & _QUANTITIES
    if len(stated) > 1 and unit is None:
        stated -= (
            {"current"} if "power" in stated else {"irradiance"}
        )  # current power, sun temperature
    if unit is None:
        return (
            "energy"
            if not stated and "produced" in tags
            else stated.pop()
            if len(stated) == 1
            else None
        )
    if unit.quantity in _BY_UNIT:
        return _BY_UNIT[unit.quantity] if _BY_UNIT[unit.quantity] in stated else None
    electric = {"power", "energy"}
    if (
        stated
        and unit.quantity not in stated
        and not (unit.quantity in electric and stated <= electric)
    ):
        return None
    return unit.quantity if unit.quantity in _QUANTITIES else None


def _signal(quantity: str, tags: set[str], number: str) -> tuple[str, int]:
    metered = METER * bool(tags & {"meter", "grid"} and "inverter" not in tags)
    if quantity == "energy":
        if tags & {"dc", "phase", "module"}:
            return "", 0
        counted = next((rank for tag, rank in _COUNTED.items() if tag in tags), 0)
        return "energy", counted + metered
    if quantity == "power":
        if "dc" in tags:
            return (f"power_dc_{number}" if number else "power_dc"), 0
        if "phase" in tags:
            return "power_ac_#", metered
        return "power_ac", metered + (0 if "ac" in tags else PV if "pv" in tags else VAGUE)
    if quantity in ("current", "voltage"):
        if tags & {"dc", "pv"}:
            return (f"{quantity}_dc_{number}" if number else f"{quantity}_dc"), 0
        if tags & {"ac", "grid", "phase"}:
            return f"{quantity}_ac", METER * ("meter" in tags) + PHASE * ("phase" in tags)
        return "", 0
    return _ambient_signal(quantity, tags)


def _ambient_signal(quantity: str, tags: set[str]) -> tuple[str, int]:
    """Of a temperature or the weather."""
    if quantity == "temperature":
        place = next((p for p in ("module", "inverter", "air") if p in tags), None)
        if place:
            return f"temp_{place}", VAGUE * ("tilted" in tags or {"inverter", "air"} <= tags)
        return ("temp_inverter" if "owned" in tags else "temperature"), VAGUE
    if quantity == "irradiance":
        if "tilted" in tags:
            return "poa_global", VAGUE * ("module" in tags)
        return ("ghi", 0) if tags & {"level", "global"} else ("poa_global", PHASE)
    if quantity == "wind":
        return ("wind_direction" if "direction" in tags else "wind_speed"), 0
    if quantity == "rain":
        return "rainfall", VAGUE * ("daily" in tags)
    return "relative_humidity", 0


def is_time_header(header: str) -> bool:
    """Not for a count of hours, such as `OperatingTime`."""
    named = "time" in tags_of(header[:100]) or fold(header) in ("t", "data")
    return named and not _DURATION.search(header[:100])


def device_header_rank(header: str) -> int | None:
    """Lower for a header that more surely names the device; None if it does not."""
    found = [word for word in words(header[:100]) if word.tags != {"filler"}]
    texts = {word.text for word in found}
    if not found or any(not word.tags & {"name", "inverter"} for word in found):
        return None
    if any("inverter" in word.tags for word in found):
        return 0 if len(found) == 1 or "name" in texts else 1
    return 3 if texts <= {"id", "no", "number", "key", "name", "unit"} else 2
