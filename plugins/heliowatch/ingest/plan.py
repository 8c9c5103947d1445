"""Which of a table's columns are read, and as what."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from heliowatch.errors import HeliowatchError
from heliowatch.fleet.sources import KEY_COLUMNS, Source, quantities
from heliowatch.ingest.headers import METER, STRANGE, Meaning, recognise, split_unit
from heliowatch.ingest.layout import Layout, NoSamples
from heliowatch.ingest.words import tags_of
from heliowatch.signals import describe
from heliowatch.units import parse_unit

Plan = dict[int, Meaning]
OUTPUT = ("power_ac", "power_ac_#", "energy", "energy_interval", "energy_counter")


@dataclass
class Planner:
    layout: Layout
    source: Source
    keys: set[int]
    """The columns of the time and the device."""
    by_rows: bool
    """Whether a column names each row's device."""
    notes: list[str] = field(default_factory=list)

    def plan(self) -> Plan:
        if self.source.devices:
            pairs = [(d, *pair) for d, of in self.source.devices.items() for pair in of.items()]
        else:
            pairs = [
                ("", s, h) for s, h in self.source.columns.items() if h and s not in KEY_COLUMNS
            ]
        mapped = dict(self._mapped(*pair) for pair in pairs)
        found = {} if self.source.devices else self._recognised(mapped)
        if not mapped and not found:
            raise NoSamples(
                f"has no column that is known as power, energy or weather. {self.layout.listing()} "
                "Name one in the source's `columns`, like {power_ac: HEADER}."
            )
        plan = found | mapped
        _check_units(plan, self.layout, self.source)
        return plan

    def _mapped(self, device: str, signal: str, header: str) -> tuple[int, Meaning]:
        column = self.layout.find(header, signal)
        stated = split_unit(self.layout.names[column])[1] or self.layout.unit(column)
        said = self._meaning(column)
        usual = said.usual_unit if said and said.signal == signal else None
        unit = parse_unit(self.source.units.get(signal, "")) or stated
        if signal == "power_ac" and unit and unit.quantity == "energy":
            return column, Meaning("energy", device, unit)
        return column, Meaning(signal, device, stated, usual)

    def _meaning(self, column: int, over: str = "") -> Meaning | None:
        layout = self.layout
        said = layout.profile.meaning(layout.stack(column))
        if said:
            return replace(said, unit=said.unit or layout.unit(column)) if said.signal else None
        name = layout.names[column]
        joined = recognise(f"{over} {name}", layout.unit(column)) if over else None
        if joined and joined.rank < STRANGE:
            return joined
        said = recognise(name, layout.unit(column))
        if said and over and not said.device:
            about = tags_of(over)
            rank = said.rank + METER * ("meter" in about)
            return None if "foreign" in about else replace(said, device=over, rank=rank)
        return said

    def _device_row(self) -> int | None:
        """The header row that names the devices of columns that stand side by side."""
        layout = self.layout
        if layout.profile.name or self.by_rows:
            offset = layout.profile.device_row
            return layout.header + offset if offset and layout.header + offset >= 0 else None
        names = [name for n, name in enumerate(layout.names) if name and n not in self.keys]
        for row in {layout.header - 1, layout.header + 1} & set(range(len(layout.above))):
            cells = {
                cell for n, cell in enumerate(layout.above[row]) if cell and n not in self.keys
            }
            # A title has its label in the first column, where the times are.
            heads = row < layout.header and not any(layout.above[row][key] for key in self.keys)
            repeated = len(set(names)) < len(names)
            if len(cells) > 1 and not all(map(parse_unit, cells)) and (repeated or heads):
                return row
        return None

    def _device_cells(self) -> list[str]:
        """Each column's device; a merged cell names the columns after it too."""
        row, filled = self._device_row(), [""]
        for column in range(len(self.layout.names)):
            named = row is not None and column not in self.keys
            filled.append(self.layout.above[row or 0][column] or filled[-1] if named else "")
        return filled[1:]

    def _recognised(self, mapped: Plan) -> Plan:
        found, by_profile = {}, self.layout.profile.device_row is not None
        for column, over in enumerate(self._device_cells()):
            if column in self.keys or column in mapped or not self.layout.names[column]:
                continue
            if said := self._meaning(column, "" if by_profile else over):
                found[column] = replace(said, device=over) if by_profile else said
        taken = {meaning.signal for meaning in mapped.values()} | set(self.source.columns)
        if taken & set(OUTPUT):
            taken |= set(OUTPUT)
        found = _name_temperatures(found, bool(taken & set(OUTPUT)))
        found = {n: m for n, m in found.items() if m.signal not in taken}
        if self.by_rows or taken & set(OUTPUT):
            found = {n: m for n, m in found.items() if not m.device or m.rank >= STRANGE}
        return _number_inputs(_best(self._without_lookalikes(found, bool(mapped))))

    def _without_lookalikes(self, found: Plan, has_mapping: bool) -> Plan:
        """Meters, totals and strangely named columns count only where there is nothing better."""
        outputs = {n: m for n, m in found.items() if m.signal in OUTPUT}
        tier = min((m.rank // METER for m in outputs.values()), default=0)
        strange = {
            m.device for m in outputs.values() if m.rank >= STRANGE and "energy" not in m.signal
        }
        if len(strange) > 1 and not self.by_rows and (tier == 1 or self._only_totals(outputs)):
            tier = 2
        outputs = {n: m for n, m in outputs.items() if m.rank // METER == tier}
        devices = {m.device for m in outputs.values()}
        powers = {m.device for m in outputs.values() if "power" in m.signal}
        if tier >= 2 and powers:
            devices = powers
        if len(devices) > 2 or (len(devices) == 2 and "" not in devices):
            devices -= {""}
        if tier >= 2 and len(devices) > 1 and self.by_rows:
            names = ", ".join(repr(self.layout.names[n]) for n in outputs)
            raise NoSamples(
                f"{names} could each be the output. Name it in `columns: {{power_ac: ...}}`."
            )
        kept = {}
        for column, meaning in found.items():
            if meaning.signal in OUTPUT:
                keep = column in outputs and meaning.device in devices
                if not keep and "power" in meaning.signal and "_#" not in meaning.signal:
                    self.notes.append(f"Left out {self.layout.names[column]!r}: not an inverter.")
            elif meaning.rank >= STRANGE:
                keep = tier >= 2 and meaning.device in devices
            else:
                keep = meaning.rank < METER or (tier == 1 and not has_mapping)
            if keep:
                alone = meaning.rank >= STRANGE and len(devices) == 1
                kept[column] = replace(meaning, device="") if alone else meaning
        return kept

    def _only_totals(self, outputs: Plan) -> bool:
        plain = [n for n, m in outputs.items() if m.rank < METER]
        return all(
            "total" in tags_of(self.layout.names[n]) and not outputs[n].device for n in plain
        )


def _name_temperatures(found: Plan, has_output: bool) -> Plan:
    """A bare `Temperature` is the air's in a weather table. Beside power it could be anything."""
    if has_output or any(meaning.signal in OUTPUT for meaning in found.values()):
        return {n: m for n, m in found.items() if m.signal != "temperature"}
    return {
        n: replace(m, signal="temp_air") if m.signal == "temperature" else m
        for n, m in found.items()
    }


def _best(found: Plan) -> Plan:
    """Per device and signal, the columns of the best rank. Every counter stays: some are empty."""
    best: dict[tuple[str, str], int] = defaultdict(lambda: 100)
    for meaning in found.values():
        best[meaning.device, meaning.signal] = min(
            meaning.rank, best[meaning.device, meaning.signal]
        )
    return {
        n: m for n, m in found.items() if m.rank == best[m.device, m.signal] or "energy" in m.signal
    }


def _number_inputs(found: Plan) -> Plan:
    seen: Counter[tuple[str, str]] = Counter()
    for column, meaning in found.items():
        if meaning.signal.endswith("#"):
            seen[meaning.device, meaning.signal] += 1
            count = seen[meaning.device, meaning.signal]
            found[column] = replace(meaning, signal=f"{meaning.signal[:-1]}{count}")
    return found


def base_signal(signal: str) -> str:
    """`current_dc` for `current_dc_3`."""
    return re.sub(r"(_[ad]c)_\w+$", r"\1", signal)


def _check_units(plan: Plan, layout: Layout, source: Source) -> None:
    for column, meaning in plan.items():
        signal = base_signal(meaning.signal)
        if meaning.unit and signal not in source.units and describe(signal):
            if meaning.unit.quantity == "energy" and signal == "power_ac":
                plan[column] = replace(meaning, signal="energy")
            elif meaning.unit.quantity not in quantities(signal):
                raise HeliowatchError(
                    f"the unit of {layout.names[column]!r} is not one of {signal}. If that is the "
                    f"right column, give its unit in `units: {{{signal}: ...}}`."
                )
