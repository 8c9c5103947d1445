"""Give an inverter's rows in the database its new id.

The lake's partitions and the models' files keep the old one, and are translated when read.
"""

import json
from collections.abc import Mapping
from contextlib import suppress

import sqlalchemy as sa

from heliowatch.storage import tables
from heliowatch.storage.records import assessments, checkpoints, drafts, scores
from heliowatch.util.errors import HeliowatchError


def rename(connection: sa.Connection, plant: str, ids: Mapping[str, str]) -> None:
    """`ids` maps previous ids to present ones."""
    for old, new in ids.items():
        _make_room(connection, plant, old, new)
        for table in tables.assessments, tables.profiles, tables.incidents, tables.findings:
            own = table.c.plant == plant, table.c.device == old
            connection.execute(table.update().where(*own).values(device=new))
    assessments.rename_in_losses(connection, plant, ids)
    scores.rename(connection, plant, ids)
    drafts.rename(connection, plant, ids)
    _rename_in_versions(connection, plant, ids)
    for day in checkpoints.days(connection, plant):
        with suppress(checkpoints.Damaged):  # The scan goes back before it.
            memory = checkpoints.read(connection, plant, day)
            checkpoints.rewrite(connection, plant, day, memory.renamed(ids))


def _make_room(connection: sa.Connection, plant: str, old: str, new: str) -> None:
    """Of two rows for one day, drop the one without data. Two with data are two inverters."""
    table, other = tables.assessments, tables.assessments.alias()

    def beside(device: str, *conditions: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
        days = sa.select(other.c.day).where(other.c.plant == plant, other.c.device == device)
        return (table.c.plant == plant) & table.c.day.in_(days.where(*conditions))

    both = beside(new, other.c.energy_kwh.is_not(None)), table.c.energy_kwh.is_not(None)
    first = sa.select(sa.func.min(table.c.day)).where(*both, table.c.device == old)
    if day := connection.scalar(first):
        raise HeliowatchError(
            f"{plant}: {old!r} and {new!r} both have production stored for {day}, so they are two "
            f"inverters. Remove {old!r} from the `previous_ids` of {new!r}. If it took over the "
            "other's array, list both and use `successor`."
        )
    for device, rival in (new, old), (old, new):
        empty = table.c.device == device, table.c.energy_kwh.is_(None)
        connection.execute(table.delete().where(beside(rival), *empty))
        kept = sa.select(table.c.day).where(table.c.plant == plant, table.c.device == device)
        profile = tables.profiles.c
        dropped = profile.plant == plant, profile.device == device, profile.day.not_in(kept)
        connection.execute(tables.profiles.delete().where(*dropped))


def _rename_in_versions(connection: sa.Connection, plant: str, ids: Mapping[str, str]) -> None:
    table = tables.models
    own = table.c.plant == plant
    text = sa.cast(table.c.inverters, sa.Text)
    for listed in connection.scalars(sa.select(text).where(own).distinct()).all():
        renamed = [*dict.fromkeys(ids.get(name, name) for name in json.loads(listed))]
        connection.execute(table.update().where(own, text == listed).values(inverters=renamed))
