"""Who is logged in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class User:
    name: str
    may_write: bool
