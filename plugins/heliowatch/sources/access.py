"""A run's sessions with servers: opened once for all plants, retried, and closed at the end."""

import time
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager, ExitStack, suppress
from threading import Thread, current_thread
from typing import TYPE_CHECKING, Any, TypeVar

from heliowatch.fleet import Fleet
from heliowatch.sources.contract import Connections, Login, Unavailable
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.secrets import masked, secrets_in_options

if TYPE_CHECKING:
    from heliowatch.sources.fetching.replies import Replies

PAUSES = (1.0, 3.0)
"""Seconds before the second and the third try."""
_MOST_FAILURES = 3
"""After so many plants in a row, the others do not wait for the same server."""
_LONGEST_REASON = 400

Session = TypeVar("Session")
Result = TypeVar("Result")


class Sessions:
    def __init__(self, connections: Connections) -> None:
        self.connections = connections
        self.secrets: set[str] = set()
        self._sessions: dict[tuple[Thread, Hashable], tuple[Any, ExitStack]] = {}
        """By thread as well: after a plant hangs, the others go on in a new one."""
        self._down: dict[Hashable, str] = {}
        self.failures: Counter[Hashable] = Counter()

    def login(self, conn_id: str) -> Login:
        """A connection's fields. From now on `reason` masks its secrets."""
        login = self.connections.login(conn_id)
        self.secrets |= login.secrets()
        return login

    def reason(self, error: BaseException) -> str:
        """An exception in one line that may be stored and sent."""
        return reason(error, self.secrets)

    def use(
        self,
        name: str,
        server: Hashable,
        connect: Callable[[], AbstractContextManager[Session]],
        action: Callable[[Session], Result],
    ) -> Result:
        """Run `action` in the server's session, and in a new one if it breaks.

        `connect` and `action` raise HeliowatchError for what another try would not change.
        """
        pauses = iter(PAUSES)
        while server not in self._down:
            try:
                result = action(self._session(server, connect))
                self.failures[server] = 0
                return result
            except Exception as error:  # Each client library has exceptions of its own.
                connected = (current_thread(), server) in self._sessions
                if isinstance(error, HeliowatchError) and not isinstance(error, Trouble):
                    if connected:
                        raise
                    self._down[server] = self.reason(error)
                    break
                problem = (
                    f"cannot be reached: {self.reason(error)} Check the server, the network and "
                    "the source's connection."
                )
            except BaseException:  # Stopped halfway, so nobody else may wait for it to close.
                self.drop(server)
                raise
            self.drop(server)
            if (pause := next(pauses, None)) is not None:
                time.sleep(pause)
                continue
            self.failures[server] += 1
            if connected and self.failures[server] < _MOST_FAILURES:
                raise Unavailable(f"{name}: {problem}")
            self._down[server] = problem
        raise Unavailable(f"{name}: {self._down[server]}") from None

    def close(self) -> None:
        """All but those of a thread that still hangs."""
        for thread, server in list(self._sessions):
            if thread is current_thread() or not thread.is_alive():
                self.drop(server, thread)

    def _session(
        self, server: Hashable, connect: Callable[[], AbstractContextManager[Session]]
    ) -> Session:
        if (key := (current_thread(), server)) not in self._sessions:
            stack = ExitStack()
            self._sessions[key] = stack.enter_context(connect()), stack
        return self._sessions[key][0]

    def drop(self, server: Hashable, thread: Thread | None = None) -> None:
        if session := self._sessions.pop((thread or current_thread(), server), None):
            with suppress(Exception):  # A broken session may fail to close as well.
                session[1].close()


class FileAccess(Sessions):
    """`storage_options` is the lake's login, for files of its kind that name no connection."""

    def __init__(
        self, fleet: Fleet, connections: Connections, storage_options: Mapping[str, Any]
    ) -> None:
        super().__init__(connections)
        self.fleet, self.storage_options = fleet, storage_options
        self.secrets.update(secrets_in_options(storage_options))


class Access(FileAccess):
    """All that a source may use beside its own settings."""

    def __init__(
        self,
        fleet: Fleet,
        connections: Connections,
        replies: "Replies",
        storage_options: Mapping[str, Any],
    ) -> None:
        super().__init__(fleet, connections, storage_options)
        self.replies = replies


def reason(error: BaseException, secrets: set[str]) -> str:
    """An exception as one sentence, with the secrets masked."""
    text = masked(str(error), secrets).encode(errors="backslashreplace").decode()
    text = " ".join(text.replace("\0", " ").split()) or type(error).__name__
    text = text if isinstance(error, HeliowatchError) else text[:_LONGEST_REASON]
    return text + "." * (text[-1] not in ".?!")
