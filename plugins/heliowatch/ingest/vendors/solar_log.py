"""Solar-Log's day files, min_day.js and minYYMMDD.js: lines of JavaScript with no header."""

import re
from collections import defaultdict
from itertools import pairwise

from heliowatch.ingest import limits
from heliowatch.ingest.table import Grid, Table, record_rows
from heliowatch.util.errors import HeliowatchError

_LINE = re.compile(r'm\[mi\+\+\] ?= ?"(\d\d)\.(\d\d)\.(\d\d) ([\d:]{5,8}) ?\|([^"\n]*)"')
_DAY_SUM = "Daily energy (Wh)"


def is_day_file(start: str) -> bool:
    return bool(re.search(r"(?m)^m\[mi\+\+\]", start))


def open_day_file(text: str, name: str, budget: limits.Budget) -> Table:
    """A device is known by its place in the line, from 1."""
    budget.add_table(text.count("|"), 0)
    budget.add_cells(4 * text.count(";"))
    devices: dict[int, list[dict[str, str]]] = defaultdict(list)
    lines = _LINE.findall(text)
    for day, month, year, clock, blocks in lines:
        for number, block in enumerate(blocks.split("|"), 1):
            keys = {"timestamp": f"20{year}-{month}-{day} {clock}", "device": str(number)}
            fields = block.split(";")
            devices[number].append(keys | dict(zip(_headers(len(fields)), fields, strict=False)))
    inverters = [number for number, records in devices.items() if _is_inverter(records)]
    # A block of power and energy alone is a meter's, or an inverter's that is read through one.
    inverters = [n for n in inverters if "PV1 power (W)" in devices[n][0]] or inverters
    if not inverters:
        raise HeliowatchError("is a Solar-Log day file with no inverter's values in it.")
    table = Grid(name, record_rows([r for n in inverters for r in devices[n]]), first_line=None)
    table.notes.append("Read as a Solar-Log day file.")
    if others := [str(number) for number in devices if number not in inverters]:
        table.notes.append(f"Left out block {', '.join(others[:10])}: a sensor or a meter.")
    if broken := text.count("m[mi++]") - len(lines):
        table.losses.append(f"Left out {broken} line(s) that are cut short or have no time.")
    return table


def _headers(fields: int) -> list[str]:
    """AC power, each input's power, the day's energy, each input's voltage, and the temperature."""
    inputs = range(1, max(0, fields - 2) // 2 + 1)
    return [
        "AC power (W)",
        *(f"PV{n} power (W)" for n in inputs),
        _DAY_SUM,
        *(f"PV{n} voltage (V)" for n in inputs),
        "Inverter temperature (C)",
    ]


def _is_inverter(records: list[dict[str, str]]) -> bool:
    """Only base_vars.js says what a block is. But a sensor has no energy that counts up."""
    sums = sorted(
        (record["timestamp"], int(record[_DAY_SUM]))
        for record in records
        if re.fullmatch("-?[0-9]{1,12}", record.get(_DAY_SUM, ""))
    )
    changes = [b - a for (then, a), (now, b) in pairwise(sums) if then[:10] == now[:10]]
    return bool(sums) and sum(c < 0 for c in changes) <= 1 + sum(c > 0 for c in changes) / 10
