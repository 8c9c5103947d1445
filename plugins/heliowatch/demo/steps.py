"""Show a slow step's progress: a spinner on a terminal, and a line now and then in a log."""

import time
from typing import Self

from rich.console import Console

_SECONDS_BETWEEN_LINES = 10


class Step:
    def __init__(self, console: Console, title: str) -> None:
        self._console, self._title, self._status = console, title, console.status(title)
        self._started = self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if not self._console.is_terminal:
            self._console.print(f"{self._title} ...", soft_wrap=True)
        self._status.start()
        return self

    def update(self, progress: str) -> None:
        now = time.monotonic()
        text = f"{progress}, {now - self._started:.0f} s"
        self._status.update(f"{self._title}: {text}")
        if not self._console.is_terminal and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            self._console.print(f"  {text}")

    def __exit__(self, error: object, *_: object) -> None:
        self._status.stop()
        if error is None:
            title = self._title if self._console.is_terminal else "  done"
            self._console.print(f"{title} ({time.monotonic() - self._started:.0f} s)")
