"""Lists, a page at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.incidents import Filter, Order
from heliowatch.pipeline.workspace import Workspace

Context = dict[str, Any]
SHORT_LIST = 10


@dataclass(frozen=True)
class Page:
    items: Sequence[Any]
    total: int
    number: int
    size: int

    @classmethod
    def of(cls, items: Sequence[Any], number: int, size: int) -> "Page":
        return cls(items[(number - 1) * size : number * size], len(items), number, size)

    @property
    def pages(self) -> int:
        return math.ceil(self.total / self.size)


def incident_page(
    workspace: Workspace, chosen: Filter, order: Order, number: int = 1, size: int = SHORT_LIST
) -> Page:
    conditions = chosen.conditions()
    skipped = (number - 1) * size
    found = incidents.find(workspace, *conditions, order=order, limit=size, offset=skipped)
    return Page(found, incidents.count(workspace, *conditions), number, size)
