"""What a form has sent, and what was wrong with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qsl

from fastapi.exceptions import RequestValidationError

from heliowatch.util.wording import sentence

_DATES = "Enter a date between 1971 and 2200."
_UNREADABLE = {
    **dict.fromkeys(["first", "last", "due_on"], _DATES),
    **dict.fromkeys(["starts_at", "ends_at"], "Enter a date and a time."),
    "reason": "Give a reason of up to 500 characters.",
    "inverters": "Name the inverters, with commas between them.",
    "comment": "Write a comment of up to 4,000 characters.",
    "ticket": "Enter a link that begins with https:// or http://.",
    "assignee": "Write a name of up to 100 characters, on one line.",
}
"""By field: what to say where the fault is one that only a programmer would have a word for."""


@dataclass
class Sent:
    pairs: list[tuple[str, str]] = field(default_factory=list)
    slips: dict[str, str] = field(default_factory=dict)
    """By field."""

    @classmethod
    def of(cls, body: bytes) -> Self:
        text = body.decode(errors="replace").replace("%0D%0A", "%0A")
        return cls(parse_qsl(text, keep_blank_values=True))

    def get(self, name: str, default: object = "") -> str:
        return next((value.strip() for key, value in self.pairs if key == name), str(default or ""))

    def all(self, name: str) -> list[str]:
        return [value for key, value in self.pairs if key == name]

    @contextmanager
    def noting_slips(self) -> Iterator[None]:
        """A refusal of a field ends the block, and is kept to be shown."""
        try:
            yield
        except RequestValidationError as error:
            for problem in error.errors():
                name, own = str(problem["loc"][1]), problem["type"] == "value_error"
                message = sentence(problem["msg"].removeprefix("Value error, "))
                self.slips[name] = (
                    message if own else _UNREADABLE.get(name, "Choose another value.")
                )
