"""Open the sheets of an xlsx, xls or ods workbook, in a process with limits of its own.

A few bytes can repeat a cell or a text millions of times. The library expands them before their
size can be asked, and aborts its process when the memory runs out.
"""

import json
import signal
import subprocess
import sys
from pathlib import Path

from heliowatch.ingest import limits
from heliowatch.ingest.table import Table, sheet_grids
from heliowatch.util.errors import HeliowatchError

_READER = Path(__file__).with_name("workbook_process.py")


def open_workbook(data: bytes, name: str, budget: limits.Budget) -> list[Table]:
    memory = 768 * 2**20 + 60 * budget.size
    seconds = 10 + budget.size // 2**18
    cells = min(limits.SHEET_CELLS, budget.most_cells)
    job = {"memory": memory, "seconds": seconds, "cells": cells, "bytes": budget.most_bytes}
    command = [sys.executable, "-I", "-S", str(_READER), json.dumps(job | {"path": sys.path})]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode == -getattr(signal, "SIGXCPU", 1):
        raise HeliowatchError(
            f"takes longer to open than the limit of {seconds} s for a workbook of its size. "
            f"{limits.REMEDY}"
        )
    if done.returncode:
        if b"limit exceeded" in done.stderr:  # the library's own, which is higher
            budget.add_cells(budget.most_cells + 1)
        if b"emory" not in done.stderr:
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise HeliowatchError(
                f"is a workbook that is damaged, protected or still being written ({reason})."
            )
        raise HeliowatchError(
            f"needs more memory than the limit of {memory >> 20} MiB for a workbook of its size. "
            f"{limits.REMEDY}"
        )
    outline, _, content = done.stdout.partition(b"\n")
    shapes, size = json.loads(outline)
    budget.add_members(len(shapes))
    for rows, columns in shapes:
        budget.add_table(rows, columns)
    limits.check_shape(sum(rows * columns for rows, columns in shapes), 1, limits.SHEET_CELLS)
    budget.add_bytes(size)
    grids = json.loads(content)
    if not grids:
        raise HeliowatchError("is an empty workbook.")
    return sheet_grids(grids, name)
