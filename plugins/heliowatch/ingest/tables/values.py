"""A table's planned columns as numbers in the glossary's units."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.domain.signals import ENERGIES, LIMIT_PERCENT, STATUS, describe, status_text
from heliowatch.domain.units import Unit, parse_unit, quantity_of
from heliowatch.fleet.sources import Source
from heliowatch.ingest.headers.auxiliary import LINE_VOLTAGE
from heliowatch.ingest.headers.choose import OUTPUT
from heliowatch.ingest.headers.meanings import Meaning
from heliowatch.ingest.table import texts
from heliowatch.ingest.tables.layout import Layout
from heliowatch.ingest.tables.numbers import decimal_mark, to_numbers, without_sentinels
from heliowatch.ingest.tables.plan import base_signal
from heliowatch.util.errors import HeliowatchError

_MANY_UNITS = ("power", "energy", "irradiance", "temperature", "speed", "resistance")


@dataclass(frozen=True)
class Column:
    header: str
    meaning: Meaning
    values: np.ndarray
    unit: Unit
    """The one that the file has them in."""
    assumed: str = ""
    """That unit's name, where the file states none."""
    labels: tuple[str | None, ...] = ()
    """Of a status: its texts, which `values` number."""


def find_decimal_mark(
    cells: dict[int, pa.Array], wanted: list[tuple[int, Meaning]], separator: str
) -> tuple[str, bool]:
    """The mark, and whether it is a guess."""
    numeric = [(cells[column], stated) for column, stated in wanted if stated.signal != STATUS]
    mark, guessed = decimal_mark([column for column, _ in numeric], separator)
    if guessed and separator == ";":
        units = {stated.unit for column, stated in numeric if _has(mark, column)}
        # Nobody logs thousandths of a watt, so in 1.281 W the mark groups thousands.
        if units and units <= {Unit("power", 1e-3), Unit("energy", 1e-3)}:
            mark = "," if mark == "." else "."
    return mark, guessed


def _has(mark: str, cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) and bool(pc.any(pc.match_substring(cells, mark)).as_py())


def read_values(
    cells: pa.Array, meaning: Meaning, header: str, mark: str, source: Source
) -> tuple[Column, np.ndarray]:
    """The column, and the rows whose cells are no numbers."""
    if meaning.signal == STATUS:
        return _read_status(cells, meaning, header), np.empty(0, int)
    numbers = to_numbers(cells, mark)
    values = without_sentinels(numbers.values)
    signal = "voltage_ac" if meaning.signal == LINE_VOLTAGE else base_signal(meaning.signal)
    entry = None if meaning.is_energy else describe(signal)
    if entry and not entry.unit:
        return Column(header, meaning, values, Unit("other")), numbers.unreadable
    if signal in ("power_limit", "power_factor") and (
        percent := _percent(values, numbers.units, meaning, source)
    ):
        if signal == "power_limit":
            meaning = replace(meaning, signal=LIMIT_PERCENT)
        factor = percent.factor / (100 if signal == "power_factor" else 1)
        return Column(header, meaning, values * factor, percent), numbers.unreadable
    quantity, assumed = (quantity_of(entry.unit), entry.unit) if entry else ("energy", "kWh")
    keys = [meaning.signal, signal] if entry else [signal, *ENERGIES, "power_ac"]
    unit = _given_unit(source, keys, quantity)
    if unit is None and numbers.units is not None:
        values = _by_cell(values, numbers.units, meaning, quantity, header)
        return Column(header, meaning, values, Unit(quantity)), numbers.unreadable
    stated = unit or meaning.unit or meaning.usual_unit
    if not stated and quantity == "irradiance" and _looks_like_kilowatts(values):
        assumed = "kW/m²"
    unit = stated or parse_unit(assumed) or Unit(quantity)
    doubtful = not stated and quantity in _MANY_UNITS
    values = values * unit.factor + unit.offset
    return Column(header, meaning, values, unit, assumed * doubtful), numbers.unreadable


def _given_unit(source: Source, keys: list[str], quantity: str) -> Unit | None:
    given = (parse_unit(source.units.get(key, "")) for key in keys)
    return next((unit for unit in given if unit and unit.quantity == quantity), None)


def _read_status(cells: pa.Array, meaning: Meaning, header: str) -> Column:
    coded = pc.dictionary_encode(texts(cells))
    labels = tuple(map(status_text, coded.dictionary.to_pylist()))
    codes = np.array([np.nan if text is None else n for n, text in enumerate(labels)], float)
    return Column(header, meaning, codes[coded.indices.to_numpy()], Unit("other"), labels=labels)


def _percent(
    values: np.ndarray, units: pa.Array | None, meaning: Meaning, source: Source
) -> Unit | None:
    """The unit of a limit or a power factor, if it is %. With none stated, a top of 100 says so."""
    in_cells = map(parse_unit, [] if units is None else pc.unique(units).to_pylist())
    given = parse_unit(source.units.get(meaning.signal, ""))
    stated = given or next(filter(None, in_cells), None) or meaning.unit or meaning.usual_unit
    if stated:
        return stated if stated.quantity == "share" else None
    top = np.nanmax(np.abs(values), initial=0)
    seems = top == 100 if meaning.signal == "power_limit" else 50 < top <= 100
    return Unit("share") if seems else None


def _looks_like_kilowatts(irradiance: np.ndarray) -> bool:
    """It rises from zero to about one. A dark sensor in W/m² wanders further to both sides."""
    known = irradiance[~np.isnan(irradiance)]
    return len(known) >= 12 and known.min() > -0.02 and 0.05 < known.max() < 1.6


def _by_cell(
    values: np.ndarray, units: pa.Array, meaning: Meaning, quantity: str, header: str
) -> np.ndarray:
    """For cells that carry their own unit, like `850 W` and `1.2 kW`."""
    coded = pc.dictionary_encode(units)
    written = coded.dictionary.to_pylist()
    found = [parse_unit(text) for text in written]
    stated = [unit for unit in found if unit and unit.quantity == quantity]
    usual = meaning.unit or meaning.usual_unit or (stated[0] if stated else Unit(quantity))
    rows = coded.indices.to_numpy()
    for code, (text, unit) in enumerate(zip(written, found, strict=True)):
        unit = unit if text else usual
        if unit and unit.quantity == quantity:
            values[rows == code] = values[rows == code] * unit.factor + unit.offset
        elif (rows == code).sum() > len(rows) / 10 and not meaning.is_auxiliary:
            raise HeliowatchError(
                f"the cells of {header!r} are in {text!r}, which is no {quantity}."
            )
        else:
            values[rows == code] = np.nan
    return values


def check_unreadable(cells: pa.Array, column: Column, bad: np.ndarray, layout: Layout) -> str:
    """A note on the `bad` rows, whose cells are no numbers; an error if the output has none."""
    if not len(bad):
        return ""
    place = f"{str(cells[bad[0]].as_py())[:40]!r}{layout.place(bad[0])}"
    stated = f"{len(bad)} cell(s) of {column.header!r} hold no number, like {place}"
    if (
        column.meaning.signal in OUTPUT
        and not column.meaning.spare
        and np.isnan(column.values).all()
    ):
        raise HeliowatchError(f"{stated}. Name the right column in `columns`.")
    return f"{stated}; left empty."
