"""Open XML and HTML: a logger's pushed XML, tables that portals save as .xls, or any records."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from heliowatch.ingest import limits
from heliowatch.ingest.formats.json_records import find_tables
from heliowatch.ingest.table import Grid, Table
from heliowatch.ingest.vendors import meteocontrol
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
        return _grids(_html_tables(text, budget), name, budget)
    root = _parse(text)
    if root.tag == "mii":
        return meteocontrol.from_xml(root, name)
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
    sheets = {title: rows for title, rows in sheets.items() if any(rows)}
    if not sheets:
        raise HeliowatchError(
            "is a web page or XML with no table in it. A download may have given a login page."
        )
    budget.add_members(len(sheets))
    for rows in sheets.values():
        budget.add_table(len(rows), max(map(len, rows)))
    return [
        Grid(name if len(sheets) == 1 else f"{name}, sheet {title!r}", rows, label=title)
        for title, rows in sheets.items()
    ]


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


class _HtmlTables(HTMLParser):
    def __init__(self, budget: limits.Budget) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._budget = budget
        self._cell: tuple[list[str], int, list[str]] | None = None
        """Its row, its place there, and the pieces of its text."""
        self._covered: dict[int, int] = {}
        """For each column, the row up to which a cell above it reaches."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        if tag == "table":
            self.tables.append([])
            self._covered = {}
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            rows, spans = self.tables[-1], dict(attrs)
            row, width = rows[-1], max(1, _count(spans.get("colspan")))
            first = len(row)
            while self._covered.get(len(row), 0) > len(rows):
                row.append("")
            self._budget.add_cells(len(row) - first + width)
            self._cell = (row, len(row), [])
            if (height := _count(spans.get("rowspan"))) > 1:
                self._covered |= dict.fromkeys(
                    range(len(row), len(row) + width), len(rows) + height
                )
            row += [""] * width
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._cell and tag in ("td", "th", "tr", "table"):
            row, place, pieces = self._cell
            row[place], self._cell = " ".join("".join(pieces).split()), None

    def handle_data(self, data: str) -> None:
        if self._cell:
            self._cell[2].append(data)


def _html_tables(text: str, budget: limits.Budget) -> dict[str, list[list[Any]]]:
    parser = _HtmlTables(budget)
    try:
        parser.feed(text)
    except AssertionError as error:  # how the parser refuses a malformed declaration
        raise HeliowatchError(f"is broken HTML ({str(error)[:100]}).") from None
    return {f"table {number}": rows for number, rows in enumerate(parser.tables, 1)}
