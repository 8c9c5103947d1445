"""What the codes and words of a logbook mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.resources import files
from typing import Literal, NamedTuple, Self

import yaml
from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from heliowatch.entries import Kind
from heliowatch.errors import HeliowatchError
from heliowatch.fleet.section import Section, suggest
from heliowatch.incidents import CAUSES


def plain(text: str) -> str:
    """Lower-case words with single spaces, and without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", letters)))


class Rule(Section):
    words: list[str] = Field(min_length=1)
    """Codes, words or phrases. A star at either end stands for more letters."""
    kind: Kind | Literal["note"] | None = None
    """A `note` is ignored."""
    cause: str | None = None
    severity: int | None = Field(None, ge=1, le=4)

    @field_validator("cause")
    @classmethod
    def _cause_is_known(cls, cause: str | None) -> str | None:
        if cause is not None and cause not in CAUSES:
            raise ValueError(f"{cause!r} is not a cause.{suggest(cause, CAUSES)}")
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
            r"\b" * (word[0] != "*") + re.escape(plain(word)) + r"\b" * (word[-1] != "*")
            for word in self.words
        )
        return re.compile("|".join(choices))


class Meaning(NamedTuple):
    kind: Kind | Literal["note"]
    cause: str
    severity: int


@dataclass(frozen=True)
class Taxonomy:
    own: Sequence[Rule]
    built_in: Sequence[Rule]

    def explain(self, texts: Sequence[str]) -> Meaning | None:
        """The meaning of a line's cells, the most telling first; None if no word is known.

        The team's own rules go before the built-in ones. A cause alone means a fault.
        """
        cells = [plain(text) for text in texts]
        own, built_in = (
            [[rule for rule in rules if rule.pattern.search(cell)] for cell in cells]
            for rules in (self.own, self.built_in)
        )
        fitting = [rule for rules in own + built_in for rule in rules]
        if not fitting:
            return None
        cause = next((rule.cause for rule in fitting if rule.cause), "")
        severities = (rule.severity for rule in fitting if rule.cause in (None, cause))
        kinds = [_kind(rules) for rules in own if rules]
        # A column that says just "planned" settles it; "repair planned" in the notes does not.
        if any(r.kind == "planned" and any(map(r.pattern.fullmatch, cells)) for r in fitting):
            kinds.append("planned")
        kinds += sorted((_kind(rules) for rules in built_in if rules), key=lambda k: k == "note")
        return Meaning(kinds[0], cause, next(filter(None, severities), 2))


def _kind(rules: Sequence[Rule]) -> Kind | Literal["note"]:
    return next((rule.kind for rule in rules if rule.kind), "fault")


@lru_cache(maxsize=8)
def load_taxonomy(own: bytes = b"") -> Taxonomy:
    """The built-in rules, behind those in the team's file."""
    built_in = files(__package__).joinpath("taxonomy.yaml").read_bytes()
    return Taxonomy(_rules(own, "taxonomy.yaml"), _rules(built_in, "the built-in taxonomy"))


def _rules(data: bytes, name: str) -> list[Rule]:
    try:
        # Everything is read as text, so that the code 010 stays 010.
        return TypeAdapter(list[Rule]).validate_python(yaml.load(data, yaml.BaseLoader) or [])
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
