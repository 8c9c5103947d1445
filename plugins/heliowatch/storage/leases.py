"""Leases: one worker at a time on a plant, and no wait for ever on a worker that died."""

import contextlib
import os
import socket
import threading
import uuid
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

import psutil
from sqlalchemy import Connection, Row, bindparam, delete, select, update
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.storage.database import Database, upsert
from heliowatch.storage.tables import leases
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.watchdog import made_progress

LIFETIME = timedelta(seconds=90)

_abandoned: set[str] = set()
"""Tokens that this process could not give back, the database being full or out of reach."""


_NAMED = leases.c.name.in_(bindparam("names", expanding=True))
_MINE = _NAMED & (leases.c.token == bindparam("holder"))
_HOLDERS = select(leases).where(_NAMED)
_HELD = select(leases.c.name).where(_MINE)
_RENEW, _GIVE_BACK = update(leases).where(_MINE), delete(leases).where(_MINE)
_NAMES_AT_ONCE = 500


class Lease:
    """On one name or several. Renewed by a thread from `with` to its end, when it is given back."""

    def __init__(
        self, database: Database, names: Iterable[str], token: str, lifetime: timedelta
    ) -> None:
        self.names = sorted(names)
        self._database, self._token, self._lifetime = database, token, lifetime
        self._mine = {"names": self.names, "holder": token}
        self._ended = threading.Event()

    @classmethod
    def take(cls, database: Database, name: str, lifetime: timedelta = LIFETIME) -> Self | None:
        """The lease, or None while a living worker holds it."""
        return cls.take_some(database, [name], 1, lifetime)

    @classmethod
    def take_some(
        cls, database: Database, names: Sequence[str], most: int, lifetime: timedelta = LIFETIME
    ) -> Self | None:
        """One lease on the first of the names that no living worker holds; None if all are held."""
        for start in range(0, len(names), _NAMES_AT_ONCE):
            asked, now = names[start : start + _NAMES_AT_ONCE], datetime.now(UTC)
            # A first look takes no lock, so it never waits for a holder that has stalled.
            with database.read() as connection:
                seen = {row.name: row for row in connection.execute(_HOLDERS, {"names": asked})}
            if free := [name for name in asked if not _holds(seen.get(name), now)][:most]:
                token = uuid.uuid4().hex
                with database.write() as connection:
                    taken = _claim(connection, free, seen, token, now, lifetime)
                if taken:
                    return cls(database, taken, token, lifetime)
        return None

    def on(self, names: Iterable[str]) -> Self:
        """To write under some of the names that were taken together."""
        return type(self)(self._database, names, self._token, self._lifetime)

    @contextlib.contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits only if no other worker has taken the lease over."""
        with self._database.write() as connection:
            if self._extend(connection) < len(self.names):
                raise Trouble(
                    "this worker stalled, and another run took the plant over. Nothing is lost."
                )
            yield connection
        made_progress()

    def __enter__(self) -> Self:
        threading.Thread(target=self._renew, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        try:
            with self._database.write() as connection:
                connection.execute(_GIVE_BACK, self._mine)
        except SQLAlchemyError:
            _abandoned.add(self._token)

    def _renew(self) -> None:
        while not self._ended.wait(self._lifetime.total_seconds() / 4):
            with (
                contextlib.suppress(SQLAlchemyError, HeliowatchError),
                self._database.write() as connection,
            ):
                self._extend(connection)

    def _extend(self, connection: Connection) -> int:
        """Returns how many of the names are still this worker's."""
        expiry = {"expires_at": datetime.now(UTC) + self._lifetime}
        return connection.execute(_RENEW, self._mine | expiry).rowcount


def _claim(
    connection: Connection,
    free: list[str],
    seen: dict[str, Row],
    token: str,
    now: datetime,
    lifetime: timedelta,
) -> list[str]:
    """Those of the names that are still free. All go in one order, or two could deadlock."""
    row = {"token": token, "host": _host(), "pid": os.getpid(), "expires_at": now + lifetime}
    if lapsed := [name for name in free if name in seen]:
        holders = connection.execute(_HOLDERS.with_for_update(skip_locked=True), {"names": lapsed})
        over = [holder.name for holder in holders if not _holds(holder, now)]
        connection.execute(update(leases).where(_NAMED), row | {"names": over})
    upsert(
        connection, leases, [row | {"name": name} for name in sorted({*free} - {*seen})], update=[]
    )
    return list(connection.scalars(_HELD, {"names": free, "holder": token}))


def boot_id() -> str:
    """The same in all containers of a machine until it restarts; empty except on Linux."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def _host() -> str:
    """Containers may share a host name, but then not their process ids."""
    try:
        return f"{socket.gethostname()} {boot_id()} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _holds(holder: Row | None, now: datetime) -> bool:
    return holder is not None and holder.expires_at > now and not _is_dead(holder)


def _is_dead(holder: Row) -> bool:
    if holder.token in _abandoned:
        return True
    try:
        return holder.host == _host() and psutil.Process(holder.pid).status() == "zombie"
    except psutil.Error:
        return not psutil.pid_exists(holder.pid)
