"""Bytes to text, whatever the program that saved them."""

import codecs
import re

from heliowatch.util.errors import HeliowatchError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The commoner first: a few words seldom tell one from another.
_CODE_PAGES = ["cp1250", "gb18030", "cp1251", "cp932", "cp949", "big5", "cp1253", "cp1254", "cp850"]
# What Western text does not hold: a run of accented letters, or a symbol inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][\x80-\x9f¡-©«¬®¯±³¶¸¹»-¿ƒ„†‡ˆ‰‹›][a-z]")
_WESTERN = {0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)}


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with LF line ends, and the encoding if it had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:2000])
    guessed = None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError:
        text = data.decode(known or "utf-8", errors="replace")
        damaged = text.count("\ufffd")
        if encoding and not marked:
            line = text.count("\n", 0, text.find("\ufffd")) + 1
            raise HeliowatchError(f"line {line} is not {encoding}; change `encoding`.") from None
        # A stray byte does not turn UTF-8 into a code page.
        if not known and len(text) - len(text.encode("ascii", errors="ignore")) < 3 * damaged:
            guessed = _code_page(data)
            text = data.decode(guessed, errors="replace")
        elif not known:
            text = data.decode(errors="surrogateescape").translate(_WESTERN)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x00\x1a"), guessed


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    lines = dict.fromkeys(line for line in data[: 2**20].splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:200])
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    # Almost any bytes are valid as half-width katakana, which no export uses.
    found = [match for match in matches if not re.search("[ｦ-ﾟ]", str(match))]
    if not found:
        return "cp1252"
    best = found[0]
    near = [
        m for m in found if m.chaos <= best.chaos + 0.02 and m.coherence >= best.coherence - 0.3
    ]
    return min((match.encoding for match in near), key=_CODE_PAGES.index)
