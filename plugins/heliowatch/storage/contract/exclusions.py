"""Excluded time. One that an operator withdraws is kept, with who withdrew it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, fields, replace

import sqlalchemy as sa

from heliowatch.domain.contract import Exclusion
from heliowatch.storage.tables import exclusions

LOGGED = exclusions.c.source != "operator"

_STANDING = (
    sa.select(exclusions.c.plant, *(exclusions.c[field.name] for field in fields(Exclusion)))
    .where(exclusions.c.withdrawn_by.is_(None))
    .order_by(exclusions.c.starts_at, exclusions.c.id)
)


def read(
    connection: sa.Connection, plants: Sequence[str], *conditions: sa.ColumnElement[bool]
) -> dict[str, list[Exclusion]]:
    """Each plant's, in order of their start."""
    found = defaultdict(list)
    query = _STANDING.where(exclusions.c.plant.in_(plants), *conditions)
    for plant, *values in connection.execute(query):
        found[plant].append(Exclusion(*values))
    return found


def add(connection: sa.Connection, plant: str, exclusion: Exclusion) -> Exclusion:
    """Returns it with its id. One that is sent twice is stored once."""
    if connection.dialect.name == "postgresql":  # SQLite has a single writer anyway.
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(plant))))
    for one in read(connection, [plant], exclusions.c.ends_at == exclusion.ends_at)[plant]:
        if replace(one, id=None) == exclusion:
            return one
    insert = exclusions.insert().values(_row(plant, exclusion)).returning(exclusions.c.id)
    return replace(exclusion, id=connection.scalar(insert))


def withdraw(connection: sa.Connection, number: int, who: str) -> bool:
    """False if no operator has entered such an exclusion."""
    first = sa.func.coalesce(exclusions.c.withdrawn_by, who)
    named = exclusions.update().where(exclusions.c.id == number, ~LOGGED)
    return connection.execute(named.values(withdrawn_by=first)).rowcount > 0


def replace_logged(connection: sa.Connection, plant: str, logged: Sequence[Exclusion]) -> None:
    connection.execute(exclusions.delete().where(exclusions.c.plant == plant, LOGGED))
    if logged:
        connection.execute(exclusions.insert(), [_row(plant, one) for one in logged])


def _row(plant: str, exclusion: Exclusion) -> dict[str, object]:
    return {name: value for name, value in asdict(exclusion).items() if name != "id"} | {
        "plant": plant
    }
