"""Open XML and HTML: a logger's pushed XML, tables that portals save as .xls, or any records."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import turbohtml

from heliowatch.ingest import limits
from heliowatch.ingest.formats.json_records import find_tables
from heliowatch.ingest.table import Table, sheet_grids
from heliowatch.ingest.vendors import meteocontrol, webbox
from heliowatch.util.errors import HeliowatchError

_HTML = re.compile(r"(?i)<(!doctype html|html|head|body|meta|style|div|table)\b")
_TAG_COST = 4
"""A tag takes about as long to read as so many cells."""


def open_markup(text: str, name: str, budget: limits.Budget) -> list[Table]:
    tags = text.count("<") + text.count("=") // _TAG_COST
    limits.check_shape(tags, 1, limits.SHEET_CELLS)
    budget.add_cells(_TAG_COST * tags)
    first = re.search(r"(?i)<(!doctype|[a-z])", text)
    if first and _HTML.match(text, first.start()):
        tables = enumerate(turbohtml.parse(text).select("table"), 1)
        return _grids({f"table {n}": [*_html_rows(t, budget)] for n, t in tables}, name, budget)
    root = _parse(text)
    if root.tag == "mii":
        return meteocontrol.from_xml(root, name)
    if root.tag == "WebBox":
        return webbox.from_xml(root, name)
    if root.tag == "Workbook":
        sheets = {s.get("Name", ""): [*_sheet_rows(s, budget)] for s in root.iter("Worksheet")}
        return _grids(sheets, name, budget)
    try:
        return find_tables(_as_records(root), name, "XML", budget)
    except RecursionError:
        raise HeliowatchError("is XML that is nested too deeply to hold a table.") from None


def _parse(text: str) -> Element:
    """Without namespaces. Entities need a document type, so refusing that turns them all off."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise HeliowatchError(
            "is XML with a DOCTYPE, whose entities are not read. Remove that declaration."
        )
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise HeliowatchError(f"is broken XML ({error}). It may still be being written.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: v for key, v in element.attrib.items()}
    return root


def _as_records(element: Element) -> Any:
    """As the same document would be in JSON: a repeated tag is a list."""
    text = (element.text or "").strip()
    if not len(element) and not element.attrib:
        return text
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_as_records(child))
    named = {tag: found if found[1:] else found[0] for tag, found in children.items()}
    return element.attrib | named | ({"value": text} if text else {})


def _grids(sheets: dict[str, list[list[Any]]], name: str, budget: limits.Budget) -> list[Table]:
    if not (sheets := {title: rows for title, rows in sheets.items() if any(rows)}):
        raise HeliowatchError(
            "is a web page or XML with no table in it. A download may have given a login page."
        )
    budget.add_members(len(sheets))
    for rows in sheets.values():
        budget.add_table(len(rows), max(map(len, rows)))
    return sheet_grids(sheets, name)


def _count(text: str | None) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else 0


def _sheet_rows(sheet: Element, budget: limits.Budget) -> Iterator[list[Any]]:
    """Of Excel's XML Spreadsheet 2003."""
    for element in sheet.iterfind("Table/Row"):
        row: list[Any] = []
        for cell in element.iterfind("Cell"):
            data = cell.find("Data")
            text = "" if data is None else "".join(data.itertext())
            typed = data is not None and data.get("Type") == "Number"
            value = float(text) if typed and re.fullmatch(r"-?\d+(\.\d+)?", text) else text
            before = max(0, _count(cell.get("Index")) - len(row) - 1)
            after = _count(cell.get("MergeAcross"))
            budget.add_cells(before + after)
            row += [*[""] * before, value, *[""] * after]
        yield row


def _html_rows(table: Any, budget: limits.Budget) -> Iterator[list[Any]]:
    covered: dict[int, int] = {}  # for each column, the row up to which a cell above it reaches
    for number, element in enumerate(table.select(":scope > * > tr")):
        row: list[str] = []
        for cell in element.select(":scope > td, :scope > th"):
            first, width = len(row), max(1, _count(cell.attrs.get("colspan")))
            while covered.get(len(row), 0) > number:
                row.append("")
            budget.add_cells(len(row) - first + width)
            if (height := _count(cell.attrs.get("rowspan"))) > 1:
                covered |= dict.fromkeys(range(len(row), len(row) + width), number + height)
            for line_break in cell.select("br"):
                line_break.replace_with(turbohtml.Text(" "))
            row += [" ".join(cell.text.split()), *[""] * (width - 1)]
        yield row
