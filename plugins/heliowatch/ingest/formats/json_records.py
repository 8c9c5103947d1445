"""JSON: every list of records in a document becomes a table."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from heliowatch.ingest import limits
from heliowatch.ingest.formats.table import Grid, Table
from heliowatch.util.errors import HeliowatchError

_DEVICE_KEY = re.compile(
    r"(?i)(device|inverter|meter)?_?(id|name|sn|serial_?(number)?)|device|inverter"
)
_CONTAINERS = {"values", "data", "meters", "records", "rows", "items", "results"}


def open_json(text: str, name: str) -> list[Table]:
    try:
        found = _side_by_side(list(_grids(_parse(text), [], {})))
    except RecursionError:
        raise HeliowatchError("is JSON that is nested too deeply to hold a table.") from None
    if not found:
        raise HeliowatchError("is JSON, but holds no list of records.")
    return [
        Grid(name if len(found) == 1 else f"{name}, {label}", rows, label=label)
        for label, rows in found
    ]


def _side_by_side(found: list[tuple[str, list]]) -> list[tuple[str, list]]:
    """Series of one value each, like a site's meters, are the columns of one table."""
    headers = [rows[0] for _, rows in found]
    if len(found) < 2 or any(len(h) != 2 or h[0] != headers[0][0] for h in headers):
        return found
    if len({str(header[1]) for header in headers}) < len(headers):
        return found
    limits.check_shape(sum(len(rows) for _, rows in found), len(found), limits.SHEET_CELLS)
    joined: dict[tuple[str, int], list[Any]] = {}
    for column, (_, rows) in enumerate(found, 1):
        seen: Counter[str] = Counter()  # a clock change repeats times
        for time, value, *_ in (row for row in rows if len(row) > 1):
            seen[str(time)] += 1
            joined.setdefault((str(time), seen[str(time)]), [time, *[None] * len(found)])[
                column
            ] = value
    return [("", [*joined.values()])]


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
    return documents[0] if len(documents) == 1 else documents


def _grids(node: Any, path: list[str], context: dict[str, Any]) -> Iterator[tuple[str, list]]:
    """`context` holds the unit and the device that a parent states for its records."""
    label = " ".join(key for key in path if key.lower() not in _CONTAINERS)
    if isinstance(node, dict):
        if rows := _by_columns(node):
            yield label, rows
            return
        plain = {key.lower(): value for key, value in node.items() if isinstance(value, str | int)}
        context = context | {key: plain[key] for key in ("unit",) if key in plain}
        if key := next(filter(_DEVICE_KEY.fullmatch, plain), None):
            context["device"] = plain[key]
        path = [*path, str(plain["type"])] if "type" in plain else path
        for name, child in node.items():
            yield from _grids(child, [*path, name], context)
    elif isinstance(node, list) and node:
        if all(isinstance(item, list) for item in node):
            yield label, node
        elif records := [item for item in node if isinstance(item, dict)]:
            if any(_is_series(value) for record in records[:50] for value in record.values()):
                for record in records:
                    yield from _grids(record, path, context)
            else:
                yield label, _by_records(records, label, context)


def _is_series(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_series, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _by_columns(node: dict[str, Any]) -> list[list[Any]]:
    """A table written column by column, or in one of pandas' orientations."""
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        rows = [node["columns"], *(row for row in node["data"] if isinstance(row, list))]
        index = ["index", *node.get("index", [])]
        return [[*row, key] for row, key in zip(rows, index, strict=False)] if index[1:] else rows
    inner = [value for value in node.values() if isinstance(value, dict) and value]
    if (
        inner
        and len(inner) == len(node)
        and not any(isinstance(cell, dict | list) for cell in inner[0].values())
    ):
        if next(iter(node))[:1].isdigit():
            return _by_records([{"index": key, **row} for key, row in node.items()], "", {})
        if next(iter(inner[0]))[:1].isdigit():
            limits.check_shape(len(inner[0]), len(node), limits.SHEET_CELLS)
            return [["index", *node], *([key, *(c.get(key) for c in inner)] for key in inner[0])]
    lists = {
        key: value
        for key, value in node.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 and not _is_series(node):
        return [list(lists), *map(list, zip(*lists.values(), strict=True))]
    return []


def _by_records(records: list[dict], label: str, context: dict[str, Any]) -> list[list[Any]]:
    flat = [dict(_flatten(record, "")) for record in records]
    keys = list(dict.fromkeys(key for record in flat for key in record))
    limits.check_shape(len(flat), len(keys), limits.SHEET_CELLS)
    unit = f" ({context['unit']})" if "unit" in context else ""
    header = [f"{label}{unit}" if key.lower() == "value" and label else key for key in keys]
    named = "device" in context and not any(map(_DEVICE_KEY.fullmatch, keys))
    rows = [[record.get(key) for key in keys] for record in flat]
    if named:
        return [[*header, "device"], *([*row, context["device"]] for row in rows)]
    return [header, *rows]


def _flatten(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
