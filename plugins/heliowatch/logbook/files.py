"""Fetch a plant's logbook and the team's taxonomy, from a folder or a server."""

from pathlib import Path

from heliowatch.fleet import Plant, Source
from heliowatch.sources.access import FileAccess
from heliowatch.sources.contract import NoConnections
from heliowatch.sources.stores import Store
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.secrets import masked_url, split_login


def shown_name(plant: Plant) -> str:
    return masked_url(str(plant.logbook))


def fetch(access: FileAccess, plant: Plant) -> tuple[bytes, bytes]:
    """The logbook, and the team's taxonomy from beside fleet.yaml or from include/ there."""
    locate = access.fleet.locate
    path = locate(str(plant.logbook))
    places = (Path(locate(name)) for name in ("taxonomy.yaml", "include/taxonomy.yaml"))
    try:
        taxonomy = next((place.read_bytes() for place in places if place.is_file()), b"")
        if "://" not in path:
            return Path(path).read_bytes(), taxonomy
        store = Store(Source(path=path, conn_id=_conn_id(access, plant, path)), access)
        return store.read(store.pattern), taxonomy
    except FileNotFoundError:
        reason = "there is no such file."
    except (HeliowatchError, OSError, ValueError) as error:
        reason = access.reason(error).removeprefix(f"{shown_name(plant)}: ")
    raise HeliowatchError(
        f"cannot read {shown_name(plant)}: {reason} Check `logbook` of the plant {plant.id!r}."
    )


def _conn_id(access: FileAccess, plant: Plant, url: str) -> str | None:
    """That of the plant's source on the same FTP or SFTP server. It holds the host key or `tls`."""

    def server(path: str) -> list[str]:
        return split_login(path)[0].split("/")[:3]

    if isinstance(access.connections, NoConnections) or not url.startswith(("ftp", "sftp", "ssh")):
        return None
    sources = access.fleet.sources_of(plant)
    return next((s.conn_id for s in sources if s.conn_id and server(s.path) == server(url)), None)
