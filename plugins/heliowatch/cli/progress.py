"""Signs of life from a long replay, on standard error: a bar on a terminal, lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

_READING = "Reading exports and learning"
_LINES = 4


@contextmanager
def scan_progress(total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that hears how many more of the `total` plant-days are done."""
    on_terminal, done = sys.stderr.isatty(), 0
    with Progress(console=Console(stderr=True), transient=True, disable=not on_terminal) as bar:
        task = bar.add_task(_READING, total=None)
        if not on_terminal:
            print(f"{_READING}; the first time, this can take minutes.", file=sys.stderr)

        def advance(days: int) -> None:
            nonlocal done
            before, done = done, min(done + days, total)
            if done <= before:
                return
            bar.update(task, description="Scanning", total=total, completed=done)
            if not on_terminal and done * _LINES // total > before * _LINES // total:
                print(f"Scanned {done:,} of {total:,} plant-days.", file=sys.stderr)

        yield advance
