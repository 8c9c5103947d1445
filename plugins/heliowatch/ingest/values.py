"""A table's planned columns as numbers in the glossary's units."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.errors import HeliowatchError
from heliowatch.fleet.sources import Source
from heliowatch.ingest.headers import Meaning
from heliowatch.ingest.layout import Layout
from heliowatch.ingest.numbers import Numbers, to_numbers, without_sentinels
from heliowatch.ingest.plan import OUTPUT, base_signal
from heliowatch.signals import describe
from heliowatch.units import Unit, parse_unit, quantity_of


def read_values(
    cells: pa.Array, meaning: Meaning, header: str, mark: str, source: Source
) -> tuple[Numbers, str]:
    """The numbers, and a note if their unit had to be assumed."""
    numbers = to_numbers(cells, mark)
    values = without_sentinels(numbers.values)
    signal = base_signal(meaning.signal)
    entry = describe(signal)
    quantity = quantity_of(entry.unit) if entry else "energy"
    keys = (
        [meaning.signal, signal]
        if entry
        else [signal, "energy_interval", "energy_counter", "power_ac"]
    )
    given = (parse_unit(source.units.get(key, "")) for key in keys)
    unit = next((unit for unit in given if unit and unit.quantity == quantity), None)
    note = ""
    if unit is None and numbers.units is not None:
        values = _by_cell(values, numbers.units, meaning, quantity, header)
        return Numbers(values, numbers.unreadable), note
    unit = unit or meaning.unit or meaning.usual_unit
    if unit is None:
        assumed = entry.unit if entry else "kWh"
        if quantity == "irradiance" and _looks_like_kilowatts(values):
            assumed = "kW/m²"
        unit = parse_unit(assumed)
        if quantity in ("power", "energy", "irradiance", "temperature", "speed"):
            key = signal if entry else "power_ac"
            note = f"{header!r} states no unit; read as {assumed} (`units: {{{key}: ...}}`)."
    assert unit is not None
    return Numbers(values * unit.factor + unit.offset, numbers.unreadable), note


def _looks_like_kilowatts(irradiance: np.ndarray) -> bool:
    """It rises from zero to about one. A dark sensor in W/m² wanders further to both sides."""
    known = irradiance[~np.isnan(irradiance)]
    return len(known) >= 12 and known.min() > -0.02 and 0.05 < known.max() < 1.6


def _by_cell(
    values: np.ndarray, units: pa.Array, meaning: Meaning, quantity: str, header: str
) -> np.ndarray:
    """For cells that carry their own unit, like `850 W` and `1.2 kW`."""
    coded = pc.dictionary_encode(units)
    texts = coded.dictionary.to_pylist()
    found = [parse_unit(text) for text in texts]
    stated = [unit for unit in found if unit and unit.quantity == quantity]
    usual = meaning.unit or meaning.usual_unit or (stated[0] if stated else Unit(quantity))
    rows = coded.indices.to_numpy()
    for code, (text, unit) in enumerate(zip(texts, found, strict=True)):
        unit = unit if text else usual
        if unit and unit.quantity == quantity:
            values[rows == code] = values[rows == code] * unit.factor + unit.offset
        elif (rows == code).sum() > len(rows) / 10:
            raise HeliowatchError(
                f"the cells of {header!r} are in {text!r}, which is no {quantity}."
            )
        else:
            values[rows == code] = np.nan
    return values


def check_unreadable(
    cells: pa.Array,
    numbers: Numbers,
    dated: np.ndarray,
    meaning: Meaning,
    column: int,
    layout: Layout,
) -> str:
    """A note on cells that are no numbers; an error if that is most of the output."""
    bad = numbers.unreadable[dated[numbers.unreadable]]
    if not len(bad):
        return ""
    place = f"{str(cells[bad[0]].as_py())[:40]!r} in line {layout.start + bad[0] + 1}"
    said = f"{len(bad)} cell(s) of {layout.names[column]!r} hold no number, like {place}"
    if meaning.signal in OUTPUT and np.isnan(numbers.values[dated]).all():
        raise HeliowatchError(f"{said}. Name the right column in `columns`.")
    return f"{said}; left empty."
