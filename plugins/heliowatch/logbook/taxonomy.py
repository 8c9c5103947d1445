"""What the codes and words of a logbook mean."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.resources import files
from typing import Literal, NamedTuple, Self

import yaml
from pydantic import (
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from heliowatch.domain.entries import Kind
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.section import Section, suggest

LineKind = Kind | Literal["note"]
"""A `note` is ignored."""

_USUAL_SEVERITY = 2
_BETWEEN_CLAUSES = re.compile(r"[,;.!]\s|[\n()]|\s[-\u2013]\s")
_DENIAL = re.compile(
    r"\b(no|not|without|needs?|requires?|awaiting|waiting for|(to|will|must|should) be"
    r"|kein\w*|nicht|ohne|sin)( yet| been| visible| further| any| an?)* $"
)
"""Before a word, it says that the thing has not happened, or not yet."""


def plain(text: str) -> str:
    """Lower-case words with single spaces, and without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", letters)))


class Rule(Section):
    words: list[str] = Field(min_length=1)
    """Codes, words or phrases. A star at either end stands for more letters."""
    kind: LineKind | None = None
    cause: str | None = None
    severity: int | None = Field(None, ge=1, le=4)

    @field_validator("cause")
    @classmethod
    def _cause_is_known(cls, cause: str | None, info: ValidationInfo) -> str | None:
        if cause is not None and info.context and cause not in info.context:
            raise ValueError(f"{cause!r} is not a cause.{suggest(cause, info.context)}")
        return cause

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.kind or self.cause or self.severity):
            raise ValueError("give a kind, a cause or a severity")
        if not all(map(plain, self.words)):
            raise ValueError("each of the words needs a letter or a digit")
        return self

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        """To be searched in plain text."""
        choices = (
            (r"\b\w*" if word.startswith("*") else r"\b")
            + re.escape(plain(word))
            + (r"\w*" if word.endswith("*") else r"\b")
            for word in self.words
        )
        return re.compile("|".join(choices))


class Meaning(NamedTuple):
    kind: LineKind
    cause: str = ""
    severity: int = _USUAL_SEVERITY
    repaired: bool = False
    """Whether the line also tells of its fault's remedy: "faulty fuse replaced"."""


def remedy_for(cause: str) -> Kind:
    return "cleaning" if cause in ("soiling", "snow") else "repair"


@dataclass(frozen=True)
class Taxonomy:
    own: Sequence[Rule]
    built_in: Sequence[Rule]

    def explain(self, texts: Sequence[str]) -> Meaning | None:
        """The meaning of a line's cells, the most telling first; None if no word is known.

        The team's own rules go before the built-in ones. A cause alone means a fault.
        """
        own = [[rule for rule in self.own if rule.pattern.search(plain(text))] for text in texts]
        built_in = [self._everyday_rules(text) for text in texts]
        fitting = [rule for rules in own + built_in for rule in rules]
        if not fitting:
            return None
        cause = next((rule.cause for rule in fitting if rule.cause), "")
        severities = (rule.severity for rule in fitting if rule.cause in (None, cause))
        kinds = [_kind(rules) for rules in own if rules]
        # "Outage, planned" is planned work; "outage, repair planned" is not.
        if any(self._says_only_planned(clause) for text in texts for clause in _clauses(text)):
            kinds.append("planned")
        kinds += sorted((_kind(rules) for rules in built_in if rules), key=lambda k: k == "note")
        named = {rule.kind for rule in fitting}
        repaired = remedy_for(cause) in named and "planned" not in named
        return Meaning(kinds[0], cause, next(filter(None, severities), _USUAL_SEVERITY), repaired)

    def _everyday_rules(self, text: str) -> list[Rule]:
        """The built-in rules that fit a cell: clause by clause, and notes last."""
        rules = [r for clause in _clauses(text) for r in self.built_in if _affirms(clause, r)]
        return sorted(rules, key=lambda rule: rule.kind == "note")

    def _says_only_planned(self, clause: str) -> bool:
        for rule in self.built_in:
            if rule.kind == "planned":
                clause = rule.pattern.sub("", clause)
        return not clause.strip()


def _clauses(text: str) -> list[str]:
    return list(filter(None, map(plain, _BETWEEN_CLAUSES.split(text))))


def _affirms(clause: str, rule: Rule) -> bool:
    """A denied word gives no kind, but still names a cause, as in "no communication"."""
    starts = (match.start() for match in rule.pattern.finditer(clause))
    return any(rule.cause or not _DENIAL.search(clause, 0, start) for start in starts)


def _kind(rules: Sequence[Rule]) -> LineKind:
    return next((rule.kind for rule in rules if rule.kind), "fault")


@lru_cache(maxsize=8)
def load_taxonomy(own: bytes = b"", causes: tuple[str, ...] = ()) -> Taxonomy:
    """The built-in rules, behind those in the team's file, which may name only `causes`."""
    built_in = files(__package__).joinpath("taxonomy.yaml").read_bytes()
    return Taxonomy(_rules(own, "taxonomy.yaml", causes), _rules(built_in, "the built-in taxonomy"))


def _rules(data: bytes, name: str, causes: Collection[str] = ()) -> list[Rule]:
    try:
        # Everything is read as text, so that the code 010 stays 010.
        return TypeAdapter(list[Rule]).validate_python(
            yaml.load(data, yaml.BaseLoader) or [], context=causes
        )
    except yaml.YAMLError as error:
        problem = " ".join(str(error).split())
        raise HeliowatchError(f"{name} is not valid YAML: {problem}") from None
    except ValidationError as error:
        first = error.errors()[0]
        if not first["loc"]:
            raise HeliowatchError(
                f"{name} must be a list of rules, like `- {{words: [E031], cause: outage}}`."
            ) from None
        number, *keys = first["loc"]
        near = ""
        if first["type"] == "extra_forbidden":
            near = "." + suggest(str(keys[0]), Rule.model_fields)
        place = ", ".join([name, f"rule {int(number) + 1}", *map(str, keys[:1])])
        message = first["msg"].removeprefix("Value error, ")
        raise HeliowatchError(f"{place}: {message}{near}") from None
