"""Among the columns that were recognised, those that are an inverter's or a sensor's own."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from heliowatch.fleet.sources import KEY_COLUMNS
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.meanings import METER, PHASE, PV, STRANGE, VAGUE, Meaning
from heliowatch.ingest.headers.words import few, tags_of
from heliowatch.util.errors import HeliowatchError

Plan = dict[int, Meaning]
OUTPUT = ("power_ac", "power_ac_#", "energy", "energy_interval", "energy_counter")
_ELECTRIC = ("power", "energy", "current")


@dataclass
class Chooser:
    names: list[str]
    by_rows: bool
    """Whether a column names each row's device."""
    notes: list[str]

    def choose(self, found: Plan, taken: set[str]) -> Plan:
        """`taken` are the signals that the source maps itself."""
        states = {n: m for n, m in found.items() if m.is_auxiliary and m.signal not in taken}
        has_output = bool(taken & set(OUTPUT))
        if has_output and "energy_counter" not in taken:
            counters = {n: m for n, m in found.items() if m.is_energy and m.rank < METER}
            states |= {n: replace(m, spare=True) for n, m in counters.items()}
        measured = {n: m for n, m in found.items() if not m.is_auxiliary}
        measured = self._measurements(_with_pv_as_input(measured), taken, has_output)
        inverters = _inverters(found, measured, has_output)
        if not measured and not taken - set(KEY_COLUMNS):  # a file of states alone
            inverters = {m.device: m.device for m in states.values()}
        own = {n: m for n, m in states.items() if m.device in inverters}
        return measured | _best({n: replace(m, device=inverters[m.device]) for n, m in own.items()})

    def _measurements(self, found: Plan, taken: set[str], has_output: bool) -> Plan:
        taken = taken | set(OUTPUT if has_output else ())
        found = _name_temperatures(found, has_output)
        found = _numbered_outputs(found, self.by_rows)
        found = {n: m for n, m in found.items() if m.signal not in taken}
        if self.by_rows or has_output:
            found = {n: m for n, m in found.items() if not m.device or m.rank >= STRANGE}
        found = found if self.by_rows else _trust_names(found)
        found = _number_inputs(_best(self._without_lookalikes(found)))
        return self._one_each(self._one_kind_of_input(found))

    def _one_kind_of_input(self, found: Plan) -> Plan:
        """Trackers and their strings carry the same current, which must not be summed twice."""
        first: dict[tuple[str, str], str] = {}
        kinds = {n: (m.device, re.sub(r"\d+", "", self.names[n])) for n, m in found.items()}
        doubles = {
            kinds[n]
            for n, m in found.items()
            if m.signal.startswith(("current_dc_", "power_dc_"))
            and first.setdefault((m.device, m.signal), kinds[n][1]) != kinds[n][1]
        }
        return {n: m for n, m in found.items() if kinds[n] not in doubles}

    def _one_each(self, found: Plan) -> Plan:
        """Sensors and phases can be averaged; two outputs or currents of one device cannot."""
        first: dict[tuple[str, str], int] = {}
        names = self.names
        for column, meaning in list(found.items()):
            other = first.setdefault((meaning.device, meaning.signal), column)
            if other != column and names[other] == names[column] and meaning.signal in OUTPUT:
                raise HeliowatchError(
                    f"several columns are headed {names[column]!r}, and no row names their "
                    "devices. Give each its own header."
                )
            if other != column and meaning.signal.startswith(("power", "current_dc")):
                self.notes.append(f"Took {names[other]!r}, not {names[column]!r} (`columns`).")
                del found[column]
        # In `DC current A` and `DC current B`, the A was no unit.
        for (device, signal), column in first.items():
            if (
                signal == "current_dc"
                and names[column][-1] == "A"
                and (device, "current_dc_2") in first
                and (device, "current_dc_1") not in first
            ):
                found[column] = replace(found[column], signal="current_dc_1")
        return found

    def _without_lookalikes(self, found: Plan) -> Plan:
        """Meters, totals and strangely named columns count only where there is nothing better."""
        outputs = {n: m for n, m in found.items() if m.signal in OUTPUT}
        tier = self._best_tier(outputs)
        outputs = {n: m for n, m in outputs.items() if m.rank // METER == tier}
        devices = self._producers(outputs, tier)
        kept = {}
        for column, meaning in found.items():
            if meaning.signal in OUTPUT:
                keep = column in outputs and meaning.device in devices
                if not keep and "power" in meaning.signal and "_#" not in meaning.signal:
                    self.notes.append(f"Left out {self.names[column]!r}: not an inverter.")
            elif meaning.rank >= STRANGE:
                keep = tier >= 2 and meaning.device in devices
            else:
                keep = meaning.rank < METER or tier == 1
            if keep:
                alone = meaning.rank >= STRANGE and len(devices) == 1
                kept[column] = replace(meaning, device="") if alone else meaning
        return kept

    def _best_tier(self, outputs: Plan) -> int:
        """0 for plain outputs, 1 for meters, and 2 or more for strangely named columns."""
        tier = min((m.rank // METER for m in outputs.values()), default=0)
        strange = {
            m.device for m in outputs.values() if m.rank >= STRANGE and "energy" not in m.signal
        }
        if len(strange) > 1 and not self.by_rows and (tier == 1 or self._only_totals(outputs)):
            tier = 2
        return tier

    def _producers(self, outputs: Plan, tier: int) -> set[str]:
        devices = {m.device for m in outputs.values()}
        powers = {m.device for m in outputs.values() if "power" in m.signal}
        if tier >= 2 and powers:
            devices = powers
        if devices != {""}:  # beside named devices, an unnamed one is their sum
            devices = {""} if powers == {""} else devices - {""}
        if tier >= 2 and len(devices) > 1 and self.by_rows:
            names = ", ".join(repr(self.names[n]) for n in outputs)
            raise NoSamples(
                f"{names} could each be the output. Name it in `columns: {{power_ac: ...}}`."
            )
        if tier >= 2 and len(devices) > 1:
            self.notes.append(f"Took {few(sorted(devices))} for inverters (`devices`).")
        return devices

    def _only_totals(self, outputs: Plan) -> bool:
        plain = [n for n, m in outputs.items() if m.rank < METER]
        return all("total" in tags_of(self.names[n]) and not outputs[n].device for n in plain)


def _inverters(found: Plan, chosen: Plan, has_output: bool) -> dict[str, str]:
    """From each one's name as found to that as chosen. A meter's status is not an inverter's."""
    names = {found[n].device: m.device for n, m in chosen.items() if m.signal.startswith(_ELECTRIC)}
    return {"": ""} | names if names or has_output else {}


def _with_pv_as_input(found: Plan) -> Plan:
    """Beside its `AC power`, an inverter's `PV power` is that of its DC side."""
    known = {(meaning.device, meaning.signal, meaning.rank) for meaning in found.values()}
    return {
        n: replace(m, signal="power_dc", rank=VAGUE)
        if (m.signal, m.rank) == ("power_ac", PV) and (m.device, "power_ac", 0) in known
        else m
        for n, m in found.items()
    }


def _numbered_outputs(found: Plan, by_rows: bool) -> Plan:
    """`Pac1` to `Pac3` are phases if the table is plainly one inverter's, and else inverters."""
    numbered = {n: m for n, m in found.items() if m.signal == "power_ac" and m.device.isdigit()}
    numbers = {m.device for m in numbered.values()}
    unnamed = {m.signal for m in found.values() if not m.device}
    inputs = {signal.rpartition("_")[2] for signal in unnamed if "_dc_" in signal}
    of_one = by_rows or unnamed & {"power_dc", "voltage_dc", "current_dc"}
    if numbers == {"1", "2", "3"} and (of_one or (inputs and inputs != numbers)):
        return found | {n: Meaning("power_ac_#", "", m.unit) for n, m in numbered.items()}
    if by_rows or len(numbers) < 2 or inputs != numbers or unnamed & set(OUTPUT):
        return found
    # `Udc_2` belongs to `Pac_2`.
    split = {n: m.signal.rpartition("_") for n, m in found.items() if not m.device}
    return found | {
        n: replace(found[n], signal=signal, device=number, rank=STRANGE)
        for n, (signal, _, number) in split.items()
        if number in numbers
    }


def _trust_names(found: Plan) -> Plan:
    """Unknown words are a name before `POA`, or before words that other devices' columns share."""
    usual = {(m.signal, m.rank) for m in found.values() if m.device and m.rank < METER}
    usual |= {(signal, 0) for signal in ("poa_global", "ghi", "temp_air", "temp_module")}
    return found | {
        n: replace(m, rank=m.rank - STRANGE)
        for n, m in found.items()
        # A bare number is that of a channel or an optimiser.
        if (m.signal, m.rank - STRANGE) in usual and not re.fullmatch(r"[\d.]+", m.device)
    }


def _name_temperatures(found: Plan, has_output: bool) -> Plan:
    """A bare `Temperature` is the air's in a weather table. Beside power it could be anything."""
    if has_output or any(meaning.signal in OUTPUT for meaning in found.values()):
        return {n: m for n, m in found.items() if m.signal != "temperature"}
    return {
        n: replace(m, signal="temp_air") if m.signal == "temperature" else m
        for n, m in found.items()
    }


def _best(found: Plan) -> Plan:
    """Per device and signal, the columns of the best rank.

    Every counter stays, since some are empty; and every phase, for the imbalance.
    """
    best: dict[tuple[str, str], int] = defaultdict(lambda: 100)
    for meaning in found.values():
        best[meaning.device, meaning.signal] = min(
            meaning.rank, best[meaning.device, meaning.signal]
        )
    return {
        n: m
        for n, m in found.items()
        if m.rank == best[m.device, m.signal]
        or m.is_energy
        or (m.signal in ("voltage_ac", "current_ac") and m.rank == PHASE)
    }


def _number_inputs(found: Plan) -> Plan:
    seen: Counter[tuple[str, str]] = Counter()
    for column, meaning in found.items():
        if meaning.signal.endswith("#"):
            seen[meaning.device, meaning.signal] += 1
            count = seen[meaning.device, meaning.signal]
            found[column] = replace(meaning, signal=f"{meaning.signal[:-1]}{count}")
    return found
