"""Which of a table's columns are read, and as what."""

import re
from dataclasses import dataclass, field, replace

from heliowatch.domain.signals import ENERGIES, describe
from heliowatch.domain.units import parse_unit
from heliowatch.fleet.sources import KEY_COLUMNS, Source, quantities
from heliowatch.ingest.files import NoSamples
from heliowatch.ingest.headers.choose import OUTPUT, Chooser, Plan
from heliowatch.ingest.headers.meanings import (
    METER,
    STRANGE,
    Meaning,
    recognise,
    recognise_as,
    split_unit,
)
from heliowatch.ingest.headers.words import fold, tags_of
from heliowatch.ingest.tables.keys import Keys
from heliowatch.ingest.tables.layout import Layout
from heliowatch.util.errors import HeliowatchError

_IMPORT = re.compile("(?i)import(ed)?")


@dataclass
class Planner:
    layout: Layout
    source: Source
    keys: Keys
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    @property
    def by_rows(self) -> bool:
        """Whether a column names each row's device."""
        return self.keys.device is not None

    def plan(self) -> Plan:
        if self.source.devices:
            pairs = [(d, *pair) for d, of in self.source.devices.items() for pair in of.items()]
        else:
            pairs = [
                ("", s, h) for s, h in self.source.columns.items() if h and s not in KEY_COLUMNS
            ]
        mapped = dict(self._mapped(*pair) for pair in pairs)
        found = {} if self.source.devices else self._recognised(mapped)
        plan = found | mapped
        if self.layout.table.weather_only:
            plan = {n: m for n, m in plan.items() if (s := describe(m.signal)) and s.weather}
            if not plan:
                raise NoSamples("has no weather, and its power is not an inverter's.")
        _check_units(plan, self.layout, self.source)
        return plan

    def has_power(self, plan: Plan) -> bool:
        """Energy counts only if a mapping or a profile chose it: logged power would be better."""
        if self.source.devices or self.layout.table.weather_only:
            return True
        output = OUTPUT if self.layout.profile.name else "power_ac"
        mapped = not self.source.columns.keys().isdisjoint(OUTPUT)
        return mapped or any(meaning.signal.startswith(output) for meaning in plan.values())

    def watched(self, plan: Plan) -> list[tuple[int, Meaning]]:
        """The columns of `watch`. Side by side, each inverter's header has its name as well."""
        names, found = self.layout.names, []
        devices = {m.device for m in plan.values() if m.signal in OUTPUT and m.device}
        over = self._device_cells()
        for name, header in self.source.watch.items():
            signal, wanted = f"watch_{name}", fold(header)
            own = [
                (column, Meaning(signal, device))
                for column, text in enumerate(names)
                if wanted in fold(text)
                for device in devices
                if _is_of(device, wanted, fold(text), over[column])
            ]
            try:
                found += own or [(self.layout.find(header, "`watch`"), Meaning(signal))]
            except NoSamples as error:
                if not plan:
                    raise
                self.losses.append(f"It {error}")
        return found

    def _mapped(self, device: str, signal: str, header: str) -> tuple[int, Meaning]:
        column = self.layout.find(header, signal)
        stated = split_unit(self.layout.names[column])[1] or self.layout.unit(column)
        meaning = self._meaning(column)
        usual = meaning.usual_unit if meaning and meaning.signal == signal else None
        unit = parse_unit(self.source.units.get(signal, "")) or stated
        if signal == "power_ac" and unit and unit.quantity == "energy":
            return column, Meaning("energy", device, unit)
        return column, Meaning(signal, device, stated, usual)

    def _meaning(self, column: int, over: str = "") -> Meaning | None:
        layout = self.layout
        meaning = layout.profile.meaning(layout.stack(column))
        if meaning:
            unit, device = meaning.unit or layout.unit(column), meaning.device or over
            return replace(meaning, unit=unit, device=device) if meaning.signal else None
        name = layout.names[column]
        if _IMPORT.search(self.source.columns.get("power_ac") or ""):
            name = _IMPORT.sub(" ", name)  # this meter counts production as what it imports
        # Words above may be part of the meaning, like `DC` over `Voltage`. A bare name is not.
        joined = recognise(f"{over} {name}", layout.unit(column)) if tags_of(over) else None
        if joined and joined.rank < STRANGE:
            return (
                replace(joined, device=over) if joined.device in over and joined.device else joined
            )
        meaning = recognise(name, layout.unit(column))
        if meaning and over and not meaning.device:
            about = tags_of(over)
            rank = meaning.rank + METER * ("meter" in about)
            return None if "foreign" in about else replace(meaning, device=over, rank=rank)
        return meaning

    def _device_row(self) -> int | None:
        """The header row that names the devices of columns that stand side by side."""
        layout = self.layout
        if layout.profile.name or self.by_rows:
            offset = layout.profile.device_row
            return layout.header + offset if offset and layout.header + offset >= 0 else None
        keys = self.keys.columns
        names = [name for n, name in enumerate(layout.names) if name and n not in keys]
        for row in sorted({layout.header - 1, layout.header + 1} & set(range(len(layout.above)))):
            cells = {cell for n, cell in enumerate(layout.above[row]) if cell and n not in keys}
            # A title has its label in the first column, where the times are.
            heads = row < layout.header and not any(layout.above[row][key] for key in keys)
            repeated = len(set(names)) < len(names)
            if len(cells) > 1 and not all(map(parse_unit, cells)) and (repeated or heads):
                return row
        return None

    def _device_cells(self) -> list[str]:
        """Each column's device; a merged cell names the columns after it too."""
        layout, keys, row = self.layout, self.keys, self._device_row()
        if keys.groups:
            cells = [cell * (n in keys.groups) for n, cell in enumerate(layout.sample[0])]
        elif row is not None:
            cells = [cell * (n not in keys.columns) for n, cell in enumerate(layout.above[row])]
        else:
            cells = [""] * len(layout.names)
        for column in range(1, len(cells)):
            cells[column] = cells[column] or cells[column - 1]
        return cells

    def _recognised(self, mapped: Plan) -> Plan:
        found, by_profile = {}, self.layout.profile.device_row is not None
        used = self.keys.columns | set(mapped)
        for column, over in enumerate(self._device_cells()):
            if column in used or not self.layout.names[column]:
                continue
            if recognised := self._meaning(column, "" if by_profile else over):
                found[column] = replace(recognised, device=over) if by_profile else recognised
        if not self.layout.profile.name:
            found |= self._under_known_names(found, used)
        taken = {meaning.signal for meaning in mapped.values()} | set(self.source.columns)
        return Chooser(self.layout.names, self.by_rows, self.notes).choose(found, taken)

    def _under_known_names(self, found: Plan, used: set[int]) -> Plan:
        """Once `A_power_ac` has shown A to be a device, `A_voltage_dc` is no input A."""
        names = self.layout.names
        tiers = {
            meaning.device: meaning.rank - meaning.rank % METER
            for column, meaning in found.items()
            if meaning.signal in OUTPUT
            and meaning.device
            and names[column].startswith(meaning.device)
        }
        again = {}
        for column, name in enumerate(names if tiers else []):
            heads = [name[: mark.start()] for mark in re.finditer(r"[\W_]", name[:100])]
            device = next((head for head in heads[::-1] if head in tiers), "")
            before = found.get(column)
            if not device or column in used or (before and before.device.startswith(device)):
                continue
            if meaning := recognise_as(device, name, self.layout.unit(column)):
                again[column] = replace(meaning, rank=meaning.rank + tiers[device])
        return again


def _is_of(device: str, wanted: str, header: str, above: str) -> bool:
    """Whether a header is the wanted one, under that device or with its name added."""
    for text in (header, fold(split_unit(header)[0])):
        if re.match(rf"{re.escape(fold(device))}(?![^\W_])", text) and text == wanted:
            return True
        rest = text.replace(wanted, "").strip(" _-.,:|/")
        if rest == fold(device) or (not rest and above == device):
            return True
    return False


def base_signal(signal: str) -> str:
    """`current_dc` for `current_dc_3`."""
    return re.sub(r"^(power_[ad]c|current_dc|voltage_dc)_\w+$", r"\1", signal)


def _check_units(plan: Plan, layout: Layout, source: Source) -> None:
    for column, meaning in plan.items():
        signal = base_signal(meaning.signal)
        entry = None if signal in ENERGIES else describe(signal)
        if meaning.unit and signal not in source.units and entry and entry.unit:
            if meaning.unit.quantity == "energy" and signal == "power_ac":
                plan[column] = replace(meaning, signal="energy")
            elif meaning.unit.quantity not in quantities(signal):
                raise HeliowatchError(
                    f"the unit of {layout.names[column]!r} is not one of {signal}. If that is the "
                    f"right column, give its unit in `units: {{{signal}: ...}}`."
                )
