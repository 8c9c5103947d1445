"""A header as words, and what words.yaml says of each."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import yaml

# Case and digits part words too: Sys1Wac, POAIrrad, dcVoltage.
_WORD = re.compile(r"\d+|[A-Z]+(?=[A-Z][a-z]{2})|[A-Z]?[a-z]+|[A-Z]+|[^\W\d_]+")
# The letters in a serial number say nothing: 7E1234AB, A2207F11.
_SERIAL = r"(?<![^\W_])(?=(?:[A-Z]*\d){4})[A-Z]*\d+[A-Z]+\d[A-Z\d]*(?![^\W_])"
_RUN = re.compile(rf"(?P<serial>{_SERIAL})|[^\W\d_]+|\d+")


@dataclass(frozen=True)
class Word:
    text: str
    start: int
    end: int
    tags: frozenset[str]


@cache
def _vocabulary() -> dict[str, frozenset[str]]:
    listed = yaml.safe_load((files(__package__) / "words.yaml").read_text("utf-8"))
    return {word: frozenset(tags.split()) for tags, text in listed.items() for word in text.split()}


def tidy(name: str) -> str:
    """A name with one kind of space and one way to write an accent. Some loggers pad with NUL."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\0", " ").split())


def fold(text: str) -> str:
    """For comparing names: tidy, and in one letter case and width."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def few(names: Sequence[str], most: int = 6) -> str:
    """The first of some names, for a message."""
    more = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(repr(name[:60]) for name in names[:most]) + more


def _compound(text: str, start: int, end: int) -> list[tuple[int, int]]:
    """A word cut into known ones, if it can be: MODTEMP, acvoltage, Modultemp."""
    vocabulary = _vocabulary()
    if text[start:end].casefold() in vocabulary:
        return [(start, end)]
    for cut in range(min(end, start + 24) - 2, start + 1, -1) if end - start <= 32 else ():
        head = text[start:cut].casefold()
        if head in vocabulary and _is_telling(head):
            rest = _compound(text, cut, end)
            if rest and _is_telling(text[rest[-1][0] : end].casefold()):
                return [(start, cut), *rest]
    return []


def _is_telling(part: str) -> bool:
    """Most words of one or two Latin letters turn up inside others by chance."""
    return len(part) > 2 or part in ("ac", "dc", "pv") or not part.isascii()


def words(header: str) -> list[Word]:
    """Its words in order, with their places in `header`. Unknown ones have no tags."""
    return list(_words(header) if len(header) <= 200 else _words.__wrapped__(header))


@lru_cache(maxsize=4096)
def _words(header: str) -> list[Word]:
    plain = "".join(unicodedata.normalize("NFKD", c)[0] for c in header.replace("ß", "ẞ"))
    vocabulary, found = _vocabulary(), []
    spans = []
    for run in _RUN.finditer(plain):
        whole = run["serial"] or run[0].casefold() in vocabulary
        parts = [] if whole else _WORD.finditer(plain, *run.span())
        for start, end in [part.span() for part in parts] or [run.span()]:
            spans += _compound(plain, start, end) or [(start, end)]
    texts = [plain[start:end].casefold() for start, end in spans]
    at = 0
    while at < len(texts):
        length = next((n for n in (3, 2) if "_".join(texts[at : at + n]) in vocabulary), 1)
        length = min(length, len(texts) - at)
        text = "_".join(texts[at : at + length])
        tags = vocabulary.get(text, frozenset())
        tags = frozenset() if "trailing" in tags and not at else tags
        found.append(Word(text, spans[at][0], spans[at + length - 1][1], tags))
        at += length
    return found


def tags_of(header: str) -> set[str]:
    return {tag for word in words(header) for tag in word.tags}
