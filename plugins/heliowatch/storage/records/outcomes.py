"""How each stage last went for each plant."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy import Connection, select

from heliowatch.storage.database import upsert
from heliowatch.storage.tables import outcomes

State = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class Outcome:
    plant: str
    stage: str
    state: State = "ok"
    """`warning`: the plant's data or settings need a person. `failed`: the stage did not finish."""
    message: str = ""
    at: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False)


def record(connection: Connection, results: Iterable[Outcome]) -> None:
    rows = [vars(one) | {"message": _storable(one.message)} for one in results]
    upsert(connection, outcomes, rows)


def read(connection: Connection, plant: str | None = None) -> list[Outcome]:
    query = select(outcomes).order_by(outcomes.c.plant, outcomes.c.at)
    if plant is not None:
        query = query.where(outcomes.c.plant == plant)
    return [Outcome(*row) for row in connection.execute(query)]


def failures(connection: Connection, plants: Sequence[str], stages: Sequence[str]) -> list[Outcome]:
    """Oldest first."""
    column = outcomes.c
    query = select(outcomes).where(
        column.plant.in_(plants), column.stage.in_(stages), column.state == "failed"
    )
    return [Outcome(*row) for row in connection.execute(query.order_by(column.at))]


def _storable(text: str) -> str:
    """An exception's text may hold anything, and one refused row would lose its whole batch."""
    return text.replace("\0", "").encode(errors="replace").decode()
