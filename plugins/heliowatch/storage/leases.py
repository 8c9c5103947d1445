"""Leases: one worker at a time on a plant, and no wait for ever on a worker that died."""

import contextlib
import os
import socket
import threading
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

import psutil
from sqlalchemy import Connection, Row, delete, select, update
from sqlalchemy.exc import SQLAlchemyError

from heliowatch.storage.database import Database, upsert
from heliowatch.storage.tables import leases
from heliowatch.util.errors import HeliowatchError, Trouble

LIFETIME = timedelta(seconds=90)

_abandoned: set[str] = set()
"""Tokens that this process could not give back, the database being full or out of reach."""


class Lease:
    """Renewed by a thread from `with` to its end, when it is given back."""

    def __init__(self, database: Database, name: str, lifetime: timedelta) -> None:
        self._database, self._name, self._lifetime = database, name, lifetime
        self._token = uuid.uuid4().hex
        self._mine = (leases.c.name == name) & (leases.c.token == self._token)
        self._ended = threading.Event()

    @classmethod
    def take(cls, database: Database, name: str, lifetime: timedelta = LIFETIME) -> Self | None:
        """The lease, or None while a living worker holds it."""
        lease = cls(database, name, lifetime)
        now = datetime.now(UTC)
        row = {"name": name, "token": lease._token, "host": _host(), "pid": os.getpid()}
        named = select(leases).where(leases.c.name == name)
        # A first look takes no lock, so it never waits for a holder that has stalled.
        with database.read() as connection:
            seen = connection.execute(named).first()
        if _holds(seen, now):
            return None
        with database.write() as connection:
            holder = connection.execute(named.with_for_update(skip_locked=True)).first()
            is_locked = seen is not None and holder is None
            if is_locked or _holds(holder, now):
                return None
            rows = [row | {"expires_at": now + lifetime}]
            upsert(connection, leases, rows, update=None if holder else [])
            return lease if connection.execute(named).one().token == lease._token else None

    @contextlib.contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits only if no other worker has taken the lease over."""
        with self._database.write() as connection:
            expiry = datetime.now(UTC) + self._lifetime
            renewal = update(leases).where(self._mine).values(expires_at=expiry)
            if not connection.execute(renewal).rowcount:
                raise Trouble(
                    "this worker stalled, and another run took the plant over. Nothing is lost."
                )
            yield connection

    def __enter__(self) -> Self:
        threading.Thread(target=self._renew, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        try:
            with self._database.write() as connection:
                connection.execute(delete(leases).where(self._mine))
        except SQLAlchemyError:
            _abandoned.add(self._token)

    def _renew(self) -> None:
        while not self._ended.wait(self._lifetime.total_seconds() / 4):
            with contextlib.suppress(SQLAlchemyError, HeliowatchError), self.write():
                pass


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
