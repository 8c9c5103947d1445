"""Bytes to text, whatever the program that saved them."""

from turbohtml.detect import detect


def decode(data: bytes, encoding: str | None = None, intact: bytes = b"") -> tuple[str, str | None]:
    """The text with LF line ends, and its code page if that was guessed.

    `intact` is the part to guess from, where the rest is damaged.
    """
    found = detect(intact or data)
    codec = encoding if encoding and not found.bom else found.codec
    text = data.decode(codec or "utf-8", "replace")
    # A single NUL is padding. Several in a row show a power cut, which the reader reports.
    text = "\0\0".join(part.replace("\0", "") for part in text.split("\0\0"))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    certain = encoding or text.isascii() or str(found.encoding).startswith("UTF")
    # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\0\x1a"), None if certain else found.encoding
