"""A lake and its database carry one identity, and a pair that does not match is refused."""

import json
import re
import uuid

from sqlalchemy import Connection, select

from heliowatch.storage.database import Database, upsert
from heliowatch.storage.folder import Folder
from heliowatch.storage.tables import manifest, store
from heliowatch.util.errors import HeliowatchError, newer_format

LAKE_FORMAT = 2
_MARKER = "heliowatch.json"
_PLANT_FOLDER = re.compile(r"([a-z0-9-]+-)?[0-9a-f]{10}")
"""As `slug` names it. A team's own exports may lie beside it."""
_IDENTITY, _LAKE = "identity", "lake"
"""Keys in the database. The second holds the place where its lake was last seen."""


class Mismatch(HeliowatchError):
    """The lake and the database are not known to belong together."""


def read_marker(folder: Folder, repair: bool = False) -> str | None:
    """The lake's identity. Refuses a lake from a newer release."""
    content = folder.get([_MARKER]).get(_MARKER)
    if content is None:
        return None
    try:
        marker = json.loads(content)
        found = int(marker["format"])
    except (ValueError, KeyError, TypeError):
        if repair:
            return None
        raise Mismatch(
            f"{folder.root}/{_MARKER} is damaged. Run `heliowatch check --repair`."
        ) from None
    if found > LAKE_FORMAT:
        raise newer_format(f"the lake in {folder.root}", found, LAKE_FORMAT)
    return marker.get(_IDENTITY)


def pair(folder: Folder, identity: str | None, database: Database, repair: bool = False) -> None:
    """Give a new pair its identity, as well as one from before lake format 2.

    With `repair`, an empty database or a lake without identity takes that of the other half.
    """
    with database.read() as connection:
        if _facts(connection) == {_IDENTITY: identity, _LAKE: folder.root}:
            return
    with database.write() as connection:
        # Whoever adds this row first holds up the others until both halves are marked.
        candidate = uuid.uuid4().hex
        upsert(connection, store, [{"key": _IDENTITY, "value": candidate}], update=[])
        facts, identity = _facts(connection), read_marker(folder, repair)
        if facts[_IDENTITY] == candidate:
            if not repair:
                _refuse_an_empty_half(folder, database, connection, identity)
            facts[_IDENTITY] = identity or candidate
        elif identity != facts[_IDENTITY]:
            _refuse_a_stranger(folder, database, facts[_LAKE], identity, repair)
        if identity is None:
            marker = {"format": LAKE_FORMAT, _IDENTITY: facts[_IDENTITY]}
            folder.put({_MARKER: json.dumps(marker).encode()})
        facts[_LAKE] = folder.root
        upsert(connection, store, [{"key": key, "value": value} for key, value in facts.items()])


def _facts(connection: Connection) -> dict[str, str]:
    rows = connection.execute(select(store).where(store.c.key.in_([_IDENTITY, _LAKE])))
    return {row.key: row.value for row in rows}


def _refuse_an_empty_half(
    folder: Folder, database: Database, connection: Connection, identity: str | None
) -> None:
    lake_is_used = any(map(_PLANT_FOLDER.fullmatch, folder.names("raw") + folder.names("samples")))
    is_used = connection.scalar(select(manifest.c.plant).limit(1)) is not None
    if lake_is_used and not is_used:
        raise Mismatch(
            f"the lake in {folder.root} holds samples, but the database {database.name} is new or "
            "empty. Correct `database` in fleet.yaml, or restore the database from a backup. If it "
            "is lost, `heliowatch check --repair` builds a new one from the lake, without the "
            "operators' reviews."
        )
    if is_used and not (lake_is_used or identity or folder.get([_MARKER])):
        raise Mismatch(
            f"the database {database.name} is in use, but the lake in {folder.root} is new. Each "
            "fleet needs a database of its own. If this fleet's lake is lost, restore it from a "
            "backup, or fill it from the sources with `heliowatch check --repair`."
        )


def _refuse_a_stranger(
    folder: Folder, database: Database, last_seen: str, identity: str | None, repair: bool
) -> None:
    if last_seen != folder.root:
        raise Mismatch(
            f"the database {database.name} belongs to the lake in {last_seen}, not to the one in "
            f"{folder.root}. Give each fleet a `storage` and a `database` of its own."
        )
    if identity is not None:
        raise Mismatch(
            f"the lake in {folder.root} and the database {database.name} are from different "
            "stores. Restore both from backups of the same fleet."
        )
    if not repair:
        raise Mismatch(
            f"the lake in {folder.root} has lost the {_MARKER} that ties it to the database "
            f"{database.name}. Check that it is mounted. If it was deleted, or restored from "
            "before an upgrade, run `heliowatch check --repair`."
        )
