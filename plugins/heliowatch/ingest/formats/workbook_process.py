"""Turn a workbook on standard input into JSON. It runs as a script, and imports little.

The first line gives each sheet's shape and the size of the rest. The rest has the sheets' rows,
and is left out if it is over a limit.
"""

import datetime as dt
import io
import json
import sys
from contextlib import suppress
from typing import Any


def _limit_this_process(memory: int, seconds: int) -> None:
    # Windows has no such limits, and macOS refuses some.
    with suppress(ImportError):
        import resource

        kinds = {resource.RLIMIT_CORE: 0, resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory}
        for kind, most in kinds.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def _as_text(cell: object) -> str:
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _convert(job: dict[str, Any]) -> str:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    shapes, grids = [], {}
    for about in book.sheets_metadata:
        sheet = book.get_sheet_by_name(about.name) if about.typ == SheetTypeEnum.WorkSheet else None
        if sheet and sheet.end:
            shapes.append((sheet.end[0] + 1, sheet.end[1] + 1))
            if sum(rows * columns for rows, columns in shapes) > job["cells"]:
                return json.dumps([shapes, 0])
            grids[about.name] = sheet.to_python(skip_empty_area=False)
    content = json.dumps(grids, default=_as_text, separators=(",", ":"))
    outline = json.dumps([shapes, len(content)])
    return outline if len(content) > job["bytes"] else f"{outline}\n{content}"


if __name__ == "__main__":
    _job = json.loads(sys.argv[1])
    sys.path[:] = _job["path"]
    _limit_this_process(_job["memory"], _job["seconds"])
    sys.stdout.buffer.write(_convert(_job).encode())
