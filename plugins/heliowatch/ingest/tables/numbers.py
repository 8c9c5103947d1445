"""Text to numbers, with either decimal mark."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.ingest.table import texts

_BLANK = (
    r"(?i)^(|[-–—?*.]+|#.*|n[./ ]?[ad]\.?|[-+]?(nan|inf(inity)?)|null|none|nat|k\.?a\.?|no data)$"
)
_NUMBER = (
    r"^(?P<sign>[-+(]?)\s*(?P<digits>[\d.,]*\d[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<minus>[-)]?)\s*(?P<unit>[^\d\s.,:/+-][^\s]{0,7})?$"
)
# A mark that cannot be a thousands separator, and marks that can be nothing else.
_DECIMAL = r"{0}(\d{{0,2}}|\d{{4,}})$|^(0?|\d{{4,}}){0}\d+$|{1}.*{0}\d*$|{1}\d+{1}"
_DOT, _COMMA = _DECIMAL.format(r"\.", ","), _DECIMAL.format(",", r"\.")
_WELL_FORMED = r"^(\d*|\d{{1,3}}({1}\d\d\d?)*{1}\d\d\d)({0}\d*)?$"
_EMPTY, _NULL = pa.scalar(""), pa.scalar(None, pa.string())
_NEVER_MEASURED = [-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -32767, -32768]
_NEVER_MEASURED += [-99999, -999999, -(2**31), 2**31 - 1, 2**31, 2**32 - 1]
_SELDOM_MEASURED = [999.9, 3276.7, 6553.5, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999]


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray
    unreadable: np.ndarray
    """The rows that hold something that is neither a number nor a mark for none."""
    units: pa.Array | None = None
    """What each cell wrote after its number, if any did."""


def decimal_mark(columns: Sequence[pa.Array], separator: str) -> tuple[str, bool]:
    """The mark that these columns use, and whether that is a guess: 1,234 reads both ways."""
    written = [column for column in columns if pa.types.is_string(column.type)]
    if not written:
        return ".", False
    cells = pa.concat_arrays(written)
    if separator == "," and not pc.any(pc.match_substring(cells, ",")).as_py():
        return ".", False
    digits = _parts(pc.unique(cells)).field("digits")
    dots, commas = _count(digits, _DOT), _count(digits, _COMMA)
    if dots or commas:
        return "." if dots >= commas else ",", False
    dots, commas = _count(digits, r"\."), _count(digits, ",")
    # Whole numbers below a thousand, beside three digits after every mark: the mark groups.
    groups = _count(digits, r"^[1-9]\d{0,2}$") >= max(1, (dots + commas) / 20)
    groups &= not _count(digits, r"^\d{4,}$")
    if commas > dots:
        return "." if groups or separator == "," else ",", True
    continental = separator == ";" or (separator == "," and commas > 0)
    return "," if groups and dots and continental else ".", bool(dots)


def to_numbers(cells: pa.Array, mark: str) -> Numbers:
    """`mark` settles only those cells that could be read both ways."""
    nowhere = np.empty(0, int)
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return Numbers(_floats(cells), nowhere)
    cells = texts(cells)
    if mark == ".":
        with suppress(pa.ArrowInvalid):
            return Numbers(_floats(pc.if_else(pc.equal(cells, _EMPTY), _NULL, cells)), nowhere)
    coded = pc.dictionary_encode(cells)
    parts, rows = _parts(coded.dictionary), coded.indices.to_numpy()
    digits = parts.field("digits")
    comma = pc.match_substring_regex(digits, _COMMA)
    if mark == ",":
        comma = pc.invert(pc.match_substring_regex(digits, _DOT))
    with_dot = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
    plain = pc.if_else(comma, with_dot, pc.replace_substring(digits, ",", ""))
    well_formed = pc.if_else(
        comma,
        pc.match_substring_regex(digits, _WELL_FORMED.format(",", r"\.")),
        pc.match_substring_regex(digits, _WELL_FORMED.format(r"\.", ",")),
    )
    well_formed = pc.and_(well_formed, pc.not_equal(digits, ""))
    whole = pc.binary_join_element_wise(plain, parts.field("exponent"), "")
    values = _floats(pc.if_else(well_formed, whole, None))
    signs = pc.binary_join_element_wise(parts.field("sign"), parts.field("minus"), "")
    values[_mask(pc.match_substring_regex(signs, r"[-(]"))] *= -1
    unreadable = np.isnan(values) & ~_mask(pc.match_substring_regex(coded.dictionary, _BLANK))
    units = parts.field("unit")
    units = units.take(rows) if _count(units, ".") else None
    return Numbers(values[rows], np.flatnonzero(unreadable[rows]), units)


def without_sentinels(values: np.ndarray) -> np.ndarray:
    """NaN for the codes with which loggers say that they have no value."""
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    large = np.flatnonzero(np.abs(values) >= 999)
    if not len(large):
        return values
    values[large[np.isin(values[large], _NEVER_MEASURED)]] = np.nan
    doubted = large[np.isin(values[large], _SELDOM_MEASURED)]
    if len(doubted):
        # 9999 W can be real, but then the other values come near it.
        highest = np.nanmax(np.delete(values, doubted), initial=0)
        values[doubted[values[doubted] > 2 * highest]] = np.nan
    return values


def is_number(text: str) -> bool:
    return bool(re.match(_NUMBER, re.sub(r"(?<=\d)[\s'’](?=\d)", "", text.replace("−", "-"))))


def _parts(cells: pa.Array) -> pa.StructArray:
    cells = pc.utf8_trim_whitespace(pc.utf8_normalize(cells, "NFKC"))
    cells = pc.replace_substring_regex(cells, "^[−–]", "-")
    cells = pc.replace_substring_regex(cells, r"(\d)[ '’](\d\d\d)", r"\1\2")
    cells = pc.replace_substring_regex(cells, r"(\d)[ '’](\d\d\d)", r"\1\2")
    return pc.extract_regex(cells, _NUMBER)


def _count(cells: pa.Array, pattern: str) -> int:
    return pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def _floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)
