"""Time limits for work that waits on servers."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        """In seconds; 0 once it has passed."""
        return max(0.0, self._end - time.monotonic())


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """Unlike an executor's thread, this one can be abandoned: it does not keep the process up."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True).start()
    return future
