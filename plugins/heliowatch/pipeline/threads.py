"""Tasks run side by side, so the libraries' own threads would only fight each other."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from threadpoolctl import threadpool_limits

from heliowatch.detectors import detector


@contextmanager
def one_thread(detectors: Iterable[str]) -> Iterator[None]:
    for name in detectors:
        # Only loaded libraries can be limited. A broken detector is reported where it is used.
        with suppress(Exception):
            detector(name)
    with threadpool_limits(1):
        yield
