"""Keep Python's garbage collector from work that can free nothing."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module


@contextmanager
def without_collector() -> Iterator[None]:
    """While many lasting objects are made, which it would walk again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def import_for_good(module: str) -> None:
    """For a task's process: it saves a quarter of the import, and later collections skip it."""
    if module not in sys.modules:
        with without_collector():
            import_module(module)
            gc.freeze()
