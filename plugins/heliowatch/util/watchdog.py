"""A time limit for work that may block in a system call, as it does on a stale mount."""

import contextvars
import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple, Self, TypeVar

from threadpoolctl import threadpool_limits

from heliowatch.util.errors import Trouble

Result = TypeVar("Result")

_COMPUTING_FACTOR = 6
"""One step of a large plant, such as a training, may compute for longer than anything waits."""
_SHORTEST_WAIT = 2.0
_LOOK_EVERY = 0.1
_TIME_TO_UNWIND = 2.0

_serving = threading.local()


class Stalled(Trouble):
    """The work made no progress within its time limit, and was stopped."""

    def __init__(self, seconds: float, subject: str | None) -> None:
        super().__init__(
            f"it made no progress for {seconds:.0f} s and was stopped. Check that the mounts and "
            "servers of its sources and its logbook respond, or raise `plant_timeout_seconds`."
        )
        self.subject = subject
        """What the work had last said that it was busy with."""


class _Stopped(BaseException):
    """Raised inside work that was given up on. No `except Exception` can hold it back."""


class _Progress(NamedTuple):
    subject: str | None
    clock: float
    cpu: float

    @classmethod
    def now(cls, subject: str | None) -> Self:
        return cls(subject, time.monotonic(), time.process_time())


def made_progress() -> None:
    """Start the time limit anew. Outside a watchdog's work, this does nothing."""
    if worker := getattr(_serving, "worker", None):
        worker.progress = _Progress.now(worker.progress.subject)


def busy_with(subject: str | None) -> None:
    """The same, and name what is to blame if the work stalls from here on."""
    if worker := getattr(_serving, "worker", None):
        worker.progress = _Progress.now(subject)


class Watchdog:
    """Runs work on another thread, and gives it up once it has waited `seconds` without progress.

    The thread stays the same until then, since a client's session may be bound to it. The n-th
    stall is waited out for 1/n of the time, so a thousand plants on one dead mount cost about as
    much as eight.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds, self._stalls = seconds, 0
        self._worker: _Worker | None = None

    def run(self, work: Callable[[], Result]) -> Result:
        """Returns or raises what `work` does, or raises `Stalled`."""
        worker = self._worker = self._worker or _Worker()
        longest_wait = max(self._seconds / (self._stalls + 1), min(self._seconds, _SHORTEST_WAIT))
        job = worker.submit(work)
        try:
            while not wait([job], _LOOK_EVERY).done:
                last, now = worker.progress, _Progress.now(None)
                passed = now.clock - last.clock
                waited = passed - (now.cpu - last.cpu)
                if waited > longest_wait or passed > _COMPUTING_FACTOR * self._seconds:
                    self._stalls += 1
                    raise Stalled(passed, last.subject)
        except BaseException as error:
            self._worker = None
            worker.stop()
            if not isinstance(error, Stalled):  # Ctrl-C, or the task's own time-out.
                worker.join(_TIME_TO_UNWIND)
            raise
        return job.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._worker:
            self._worker.jobs.put(None)
            self._worker.join()
            self._worker = None


class _Worker(threading.Thread):
    """A daemon, so that one which stays blocked does not keep the process up."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.jobs: SimpleQueue[tuple[Callable[[], object], Future] | None] = SimpleQueue()
        self.progress = _Progress.now(None)
        self.start()

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        job: Future[Result] = Future()
        self.progress = _Progress.now(None)
        self.jobs.put((partial(contextvars.copy_context().run, work), job))
        return job

    def stop(self) -> None:
        """A system call cannot be broken off, but no line of the work runs after it returns."""
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self.ident or 0), ctypes.py_object(_Stopped)
        )
        self.jobs.put(None)

    def run(self) -> None:
        _serving.worker = self
        with suppress(_Stopped):
            threadpool_limits(1, "openmp")  # OpenMP's limit is not inherited from another thread.
            while order := self.jobs.get():
                work, job = order
                try:
                    job.set_result(work())
                except BaseException as error:
                    if not job.done():
                        job.set_exception(error)
