"""What a night asks of an object store (moto) and of PostgreSQL, both on loopback."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import fsspec
import yaml
from benchmarks.night import Night
from sqlalchemy import Engine, event, insert, select

from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import tables
from heliowatch.storage.database import Database


def count(night: Night, database: str, lake: str, options: dict[str, Any]) -> Counter[str]:
    """Requests by their name at S3, `statements` and `transactions`. The exports are there too."""
    _move(night, database, lake, options)
    with _counting() as counts:
        replace(night, storage_options=options).run()
    return counts


def _move(night: Night, database: str, lake: str, options: dict[str, Any]) -> None:
    folder, bucket = night.config.parent, lake.rpartition("/")[0]
    files = [path for path in folder.glob("*/**/*") if path.is_file() and ".db" not in path.name]
    contents = {f"{bucket}/{path.relative_to(folder)}": path.read_bytes() for path in files}
    fsspec.filesystem("s3", **options).pipe(contents)
    remote = Database(database)
    with closing(Workspace.open(night.config)) as local, local.db.read() as source:
        with remote.write() as target:
            for table in tables.metadata.sorted_tables:
                if rows := [row._asdict() for row in source.execute(select(table))]:
                    target.execute(insert(table), rows)
        remote.engine.dispose()
    settings = yaml.safe_load(night.config.read_text())
    for source in (source for plant in settings["plants"] for source in plant["sources"]):
        source["path"] = f"{bucket}/{source['path']}"
    night.config.write_text(yaml.safe_dump(settings | {"storage": lake, "database": database}))


@contextmanager
def _counting() -> Iterator[Counter[str]]:
    from aiobotocore.client import AioBaseClient

    counts, call = Counter[str](), AioBaseClient._make_api_call

    def request(client: AioBaseClient, name: str, arguments: dict[str, Any]) -> Any:
        counts[name] += 1
        return call(client, name, arguments)

    listeners = {
        "before_cursor_execute": lambda *_: counts.update(["statements"]),
        "commit": lambda *_: counts.update(["transactions"]),
    }
    for name, listener in listeners.items():
        event.listen(Engine, name, listener)
    try:
        with patch.object(AioBaseClient, "_make_api_call", request):
            yield counts
    finally:
        for name, listener in listeners.items():
            event.remove(Engine, name, listener)
