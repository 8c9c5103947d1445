"""Find the tables in a JSON document: lists of records, series of values, or columns."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from heliowatch.ingest import limits
from heliowatch.ingest.headers.meanings import is_time_header, recognise
from heliowatch.ingest.table import Grid, Table, as_text, record_rows
from heliowatch.ingest.timestamps.dates import is_count, is_date
from heliowatch.ingest.vendors import fronius, meteocontrol
from heliowatch.util.errors import HeliowatchError

_DEVICE_KEY = re.compile(
    r"(?i)(device|inverter|meter)?_?(id|name|sn|serial_?(number)?)|device|inverter"
)
_DEVICE_LIST = re.compile(r"(?i)(inverter|device|unit|system)s?(_?(list|data))?")
_SERIES_NAME = ("name", "label", "target", "key", "metric", "variable")
_CONTAINERS = {"values", "data", "meters", "records", "rows", "items", "results", "result"}
_CONTAINERS |= {"series", "datapoints", "points", "datasets"}
_LOOK = 50
"""So many records show the shape of a list."""


class _Found(NamedTuple):
    label: str
    rows: list[list[Any]]
    weather_only: bool = False


def open_json(text: str, name: str, budget: limits.Budget) -> list[Table]:
    values = sum(map(text.count, ",[{"))
    limits.check_shape(values, 1, limits.SHEET_CELLS)
    budget.add_cells(2 * values)
    try:
        document = _parse(text)
        known = meteocontrol.from_bulk(document, name) or fronius.from_archive(document, name)
        return known or find_tables(document, name, "JSON", budget)
    except RecursionError:
        raise HeliowatchError("is JSON that is nested too deeply to hold a table.") from None


def find_tables(document: Any, name: str, kind: str, budget: limits.Budget) -> list[Table]:
    found = _merged(list(_grids(document, [], {})))
    if not found:
        raise HeliowatchError(f"is {kind}, but holds no list of records.")
    budget.add_members(len(found))
    return [
        Grid(name if len(found) == 1 else f"{name}, {label}", rows, label=label, weather_only=only)
        for label, rows, only in found
    ]


def _merged(found: list[_Found]) -> list[_Found]:
    """Series of one value each, like a site's meters, are the columns of one table."""
    series = [rows for _, rows, _ in found if _is_one_series(rows[0])]
    names = {(str(rows[0][1]), *map(str, rows[1][2:])) for rows in series if rows[1:]}
    if len(series) < 2 or len(names) < len(series) or len({str(r[0][0]) for r in series}) > 1:
        return found
    joined: dict[tuple[str, ...], dict[str, Any]] = {}
    for header, *rows in series:
        seen: Counter[str] = Counter()  # a clock change repeats times
        for time, value, *device in (row for row in rows if len(row) > 1):
            seen[str(time)] += 1
            keys = {str(header[0]): time} | ({"device": device[0]} if device else {})
            place = (*map(str, keys.values()), str(seen[str(time)]))
            joined.setdefault(place, keys)[str(header[1])] = value
    others = [each for each in found if not _is_one_series(each.rows[0])]
    return [_Found("", record_rows([*joined.values()])), *others]


def _is_one_series(header: list[Any]) -> bool:
    return len(header) > 1 and header[2:] in ([], ["device"])


def _parse(text: str) -> Any:
    """One document, or one on each line."""
    decoder, documents, space = json.JSONDecoder(), [], re.compile(r"\s*")
    at = len(text) - len(text.lstrip())
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            at += len(space.match(text, at)[0])  # type: ignore[index]
    except json.JSONDecodeError as error:
        raise HeliowatchError(
            f"is broken JSON at line {error.lineno}, column {error.colno}: {error.msg}. "
            "It may still be being written."
        ) from None
    except ValueError:
        raise HeliowatchError("is JSON with a number of thousands of digits.") from None
    return documents[0] if len(documents) == 1 else documents


def _grids(node: Any, path: list[str], context: dict[str, Any]) -> Iterator[_Found]:
    """`context` holds the unit and the device that a parent states for its records."""
    label = " ".join(key for key in path if key.lower() not in _CONTAINERS)[-300:]
    if isinstance(node, dict):
        yield from _in_object(node, path, label, context)
    elif not isinstance(node, list) or not node:
        return
    elif all(isinstance(item, list) for item in node):
        yield from _in_lists(node, path, label, context)
    elif records := [item for item in node if isinstance(item, dict)]:
        inner = [value for record in records[:_LOOK] for value in record.values()]
        timed = _time_key(records[0])
        if any(map(_has_times, inner)) or (not timed and any(map(_is_series, inner))):
            for record in records:
                yield from _grids(record, path, context)
        else:
            yield from _by_moments(records, label, context)


def _in_lists(
    node: list[list[Any]], path: list[str], label: str, context: dict[str, Any]
) -> Iterator[_Found]:
    if any(_is_series(item) for item in node[:_LOOK]):
        yield from _grids([record for item in node for record in item], path, context)
    elif (place := _time_place(node[0])) is not None:
        pairs = [{"time": p[place], "value": p[1 - place]} for p in node if len(p) == 2]
        yield _Found(label, _by_records(pairs, label, context))
    else:
        yield _Found(label, node)


def _in_object(
    node: dict[str, Any], path: list[str], label: str, context: dict[str, Any]
) -> Iterator[_Found]:
    plain = {key.lower(): value for key, value in node.items() if isinstance(value, str | int)}
    context = context | {key: plain[key] for key in ("unit",) if key in plain}
    if node and all(_is_time(key) for key, _ in zip(node, range(3), strict=False)):
        records = [
            {"time": time} | (each if isinstance(each, dict) else {"value": each})
            for time, each in node.items()
        ]
        yield from _by_moments(_with_device_lists(records), label, context)
        return
    if rows := _by_columns(node, context.get("units", {})):
        yield _Found(label, rows)
        return
    yield from _in_children(node, plain, path, context)


def _in_children(
    node: dict[str, Any], plain: dict[str, Any], path: list[str], context: dict[str, Any]
) -> Iterator[_Found]:
    """`plain` are the node's own texts and numbers, which may name a signal or a device."""
    named = next((key for key in _SERIES_NAME if _names_signal(plain.get(key), context)), "")
    if key := next((key for key in plain if key != named and _DEVICE_KEY.fullmatch(key)), None):
        context = context | {"device": plain[key]}
    path = [*path, *(str(plain[key]) for key in ("type", named) if key in plain)]
    of_devices = bool(path) and _DEVICE_LIST.fullmatch(path[-1])
    for name, child in node.items():
        # Open-Meteo has `hourly_units` beside `hourly`.
        units = node.get(f"{name}_units")
        own = context | ({"units": units} if isinstance(units, dict) else {})
        if of_devices and isinstance(child, dict) and not _names_signal(name, {}):
            yield from _grids(child, path[:-1], own | {"device": name})
        else:
            yield from _grids(child, [*path, name], own)


def _names_signal(name: Any, context: dict[str, Any]) -> bool:
    meaning = recognise(name) if isinstance(name, str) else None
    return bool(meaning) and ("unit" in context or not meaning.device)  # type: ignore[union-attr]


def _is_time(value: Any) -> bool:
    text = as_text(value) if isinstance(value, str | int | float) else ""
    return is_date(text) or (len(text) >= 10 and is_count(text))


def _time_key(record: dict[str, Any]) -> str:
    return next((key for key, v in record.items() if _is_time(v) and is_time_header(key)), "")


def _time_place(pair: list[Any]) -> int | None:
    """Of the time in a pair of a time and a value, as charts have them."""
    return next((n for n in (0, 1) if len(pair) == 2 and _is_time(pair[n])), None)


def _is_series(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_series, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _has_times(value: Any) -> bool:
    """Whether it is, or holds, a list whose items have times of their own."""
    if isinstance(value, dict):
        return any(map(_has_times, value.values()))
    if not _is_series(value):
        return False
    cells = value[0].values() if isinstance(value[0], dict) else value[0]
    return any(_is_time(cell) or _has_times(cell) for cell in cells)


def _with_device_lists(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Under a time, objects with the same keys are devices: `{"A": {"p": 1}, "B": {"p": 2}}`."""
    inner = [(k, v) for record in records[:_LOOK] for k, v in record.items() if k != "time"]
    alike = all(isinstance(v, dict) and not _names_signal(k, {}) for k, v in inner)
    if not inner or not alike or not any(re.search(r"\d|^.$", key) for key, _ in inner):
        return records
    return [
        {"time": record["time"]}
        | {"devices": [v | {"device": k} for k, v in record.items() if isinstance(v, dict)]}
        for record in records
    ]


def _by_moments(records: list[dict], label: str, context: dict[str, Any]) -> Iterator[_Found]:
    """Records with a time each. A list of devices within them gives each device a row."""
    time = _time_key(records[0])
    lists = (key for record in records[:_LOOK] for key, v in record.items() if _is_series(v))
    listed = next(filter(_DEVICE_LIST.fullmatch, lists), None) if time else None
    if listed:
        rows = [
            {time: record.get(time)}
            | ({} if any(map(_DEVICE_KEY.fullmatch, own)) else {"device": number})
            | own
            for record in records
            if isinstance(record.get(listed), list)
            for number, own in enumerate(record[listed], 1)
            if isinstance(own, dict)
        ]
        yield _Found(listed, _by_records(rows, label, context))
        records = [{key: v for key, v in record.items() if key != listed} for record in records]
    if not listed or any(len(record) > 1 for record in records):
        yield _Found(label, _by_records(records, label, context), weather_only=bool(listed))


def _by_columns(node: dict[str, Any], units: dict[str, Any]) -> list[list[Any]]:
    """A table written column by column, or as a header and rows, as pandas and InfluxDB do."""
    body = node.get("data", node.get("values", node.get("rows")))
    if isinstance(node.get("columns"), list) and isinstance(body, list):
        rows = [node["columns"], *(row for row in body if isinstance(row, list))]
        index = node.get("index")
        if not isinstance(index, list) or not index:
            return rows
        return [[*row, key] for row, key in zip(rows, ["index", *index], strict=False)]
    return _by_index(node) or _by_lists(node, units)


def _by_index(node: dict[str, Any]) -> list[list[Any]]:
    """An object of objects, with the index as the keys of the outer or of the inner ones."""
    inner = [value for value in node.values() if isinstance(value, dict) and value]
    if (
        inner
        and len(inner) == len(node)
        and not any(isinstance(cell, dict | list) for cell in inner[0].values())
    ):
        if next(iter(node))[:1].isdigit():
            return _by_records([{"index": key, **row} for key, row in node.items()], "", {})
        if next(iter(inner[0]))[:1].isdigit():
            limits.check_spread(len(inner[0]), len(node), sum(map(len, inner)))
            return [["index", *node], *([key, *(c.get(key) for c in inner)] for key in inner[0])]
    return []


def _by_lists(node: dict[str, Any], units: dict[str, Any]) -> list[list[Any]]:
    lists = {
        f"{key} ({units[key]})" if key in units else key: value
        for key, value in node.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 and not _is_series(node):
        return [list(lists), *map(list, zip(*lists.values(), strict=True))]
    return []


def _by_records(records: list[dict], label: str, context: dict[str, Any]) -> list[list[Any]]:
    keys, *rows = record_rows([dict(_flatten(record, "")) for record in records])
    unit = f" ({context['unit']})" if "unit" in context else ""
    header = [f"{label}{unit}" if key.lower() == "value" and label else key for key in keys]
    if "device" in context and not any(map(_DEVICE_KEY.fullmatch, keys)):
        return [[*header, "device"], *([*row, context["device"]] for row in rows)]
    return [header, *rows]


def _flatten(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Inner keys follow outer ones after a dot. Items of a list go by their name or number."""
    for key, value in record.items():
        path = (prefix + key)[-200:]
        if isinstance(value, dict) and "value" in value and isinstance(value.get("unit"), str):
            yield f"{path} ({value['unit'][:16]})", value["value"]
        elif isinstance(value, dict):
            yield from _flatten(value, f"{path}.")
        elif not isinstance(value, list):
            yield path, value
        elif _is_series(value):
            for number, item in enumerate(value, 1):
                if isinstance(item, dict):
                    name = next((item[k] for k in _SERIES_NAME if k in item), None)
                    if isinstance(name, str) and "value" in item:
                        yield from _flatten({name: item if "unit" in item else item["value"]}, "")
                    else:
                        yield from _flatten(item, f"{path}.{number}.")
