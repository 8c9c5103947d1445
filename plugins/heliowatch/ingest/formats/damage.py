"""Leave out the lines that a power cut or a failing memory card has filled with binary bytes."""

import re
from dataclasses import replace

from heliowatch.ingest.limits import Budget
from heliowatch.util.encoding import decode
from heliowatch.util.errors import HeliowatchError

_CONTROL = "[\x01-\x08\x0e-\x19\x1c-\x1f]"
_BINARY = re.compile(rf"{_CONTROL}|\0{{32}}")
_STAMP = re.compile(r'"?(\d{1,4}[-./]\d\d?[-./]\d|\d\d?:\d\d|\d{10})')


def readable_text(data: bytes, encoding: str | None, budget: Budget) -> tuple[str, str | None, str]:
    """The text with such lines emptied, its code page if that was guessed, and what was lost."""
    replace(budget).add_table(data.count(b"\n"), 0)  # before the lines are split
    data = data.replace(b"\xff" * 32, b"\x01" * 32)  # erased flash memory
    first, *parts = re.split(_CONTROL.encode(), data, maxsplit=10_000)
    # Binary bytes hold line ends too, so the lines beside them are no evidence of the encoding.
    inner = (line for part in parts for line in part.split(b"\n")[2:-2])
    intact = b"\n".join([first.rsplit(b"\n", 2)[0], *inner]) if parts else data
    text, guessed = decode(data, encoding, intact)
    lines = text.split("\n") if parts or "\0" in text else [text]
    lost = _empty_damaged(lines) if lines[1:] else []
    text = "\n".join(lines).replace("\0", "")
    little_left = lost and len(text) < len(data) / 10 and not _STAMP.search(text)
    if little_left or text.startswith("%PDF") or len(re.findall(_CONTROL, lines[0][:4096])) > 20:
        raise HeliowatchError(
            "is not CSV, a workbook, Parquet, JSON or XML. If a spreadsheet program opens it, "
            "save it from there as xlsx."
        )
    if encoding and (at := text.find("\ufffd")) >= 0 and "\ufffd".encode() not in data:
        number = text.count("\n", 0, at) + 1
        raise HeliowatchError(f"line {number} is not {encoding}; change `encoding`.")
    loss = f"Left out {len(lost)} line(s) of binary bytes, like line {lost[0]}." if lost else ""
    return text, guessed, loss


def _empty_damaged(lines: list[str]) -> list[int]:
    """Empties them in place, and returns their numbers, from 1."""
    lost: list[int] = []
    for n, line in enumerate(lines):
        tail = line.rpartition("\0")[2] if "\0" in line else ""
        trailing = lost[-1:] == [n] and not _STAMP.search(line) and re.search('[^ -~]|"', line)
        if _STAMP.match(tail) and not _BINARY.search(tail):  # the logger went on in the same line
            lines[n] = tail
            lost += [n + 1] * (line[0] != "\0")
        elif trailing or (n and _BINARY.search(line)):
            lines[n] = ""
            lost.append(n + 1)
    return lost
