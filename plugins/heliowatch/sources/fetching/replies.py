"""The raw replies of web services, kept in the lake so that a rescan costs no call.

    replies/<account>/account.json               calls made each day, and each site's last trouble
    replies/<account>/<site>/devices.json
    replies/<account>/<site>/<feed>/days.json    which file holds each day
    replies/<account>/<site>/<feed>/<first day>-<digest>.json.gz

One fetch at a time writes an account. A file is written before the index that names it.
"""

import gzip
import hashlib
import json
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, NamedTuple, Protocol, TypeVar

from heliowatch.sources.services.contract import Device, Feed
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.slug import slug

Key = TypeVar("Key")
Value = TypeVar("Value")


class Shelf(Protocol):
    """Files that are written whole or not at all."""

    def get(self, paths: Sequence[str]) -> dict[str, bytes]: ...

    def put(self, files: Mapping[str, bytes]) -> None: ...

    def remove(self, paths: Sequence[str]) -> None: ...


class StoredDay(NamedTuple):
    as_of: str
    """The last day of the run that last asked for it."""
    asked_at: int
    """When that was, in seconds since 1970."""
    file: str = ""
    digest: str = ""
    values: int = 0
    problem: str = ""
    """What was wrong with the last reply."""


Days = dict[date, StoredDay]


@dataclass
class SiteDevices:
    as_of: str = ""
    devices: list[Device] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)
    """The ids of those that the service no longer lists. Their replies stay readable."""


@dataclass
class AccountState:
    calls: dict[str, int] = field(default_factory=dict)
    """By UTC day."""
    problems: dict[str, str] = field(default_factory=dict)
    """By site."""
    quota: int = 0
    """The calls that the account allowed when it was last asked."""


class Replies:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf

    def state(self, account: str) -> AccountState:
        found = self._load({0: _state_path(account)}, lambda data: AccountState(**data))
        return found.get(0) or AccountState()

    def put_state(self, account: str, state: AccountState) -> None:
        self._shelf.put({_state_path(account): _json(asdict(state))})

    def devices(self, account: str, sites: Iterable[str]) -> dict[str, SiteDevices]:
        def parse(data: dict[str, Any]) -> SiteDevices:
            return SiteDevices(
                data["as_of"], [Device(**d) for d in data["devices"]], data["retired"]
            )

        paths = {site: _devices_path(account, site) for site in sites}
        found = self._load(paths, parse)
        return {site: found.get(site) or SiteDevices() for site in paths}

    def put_devices(self, account: str, sites: Mapping[str, SiteDevices]) -> None:
        self._shelf.put({_devices_path(account, s): _json(asdict(d)) for s, d in sites.items()})

    def days(self, account: str, feeds: Iterable[Feed]) -> dict[Feed, Days]:
        def parse(data: dict[str, Any]) -> Days:
            return {date.fromisoformat(day): StoredDay(*entry) for day, entry in data.items()}

        paths = {feed: f"{_feed_folder(account, feed)}/days.json" for feed in feeds}
        found = self._load(paths, parse)
        return {feed: found.get(feed, {}) for feed in paths}

    def put_file(self, account: str, feed: Feed, first: date, replies: list[Any]) -> str:
        content = _json(replies)
        name = f"{first}-{hashlib.sha256(content).hexdigest()[:16]}.json.gz"
        self._shelf.put(
            {f"{_feed_folder(account, feed)}/{name}": gzip.compress(content, 6, mtime=0)}
        )
        return name

    def put_days(self, account: str, feed: Feed, days: Days, before: Days) -> None:
        """Also removes the files that only `before` needed."""
        folder = _feed_folder(account, feed)
        self._shelf.put({f"{folder}/days.json": _json({str(d): days[d] for d in sorted(days)})})
        unused = {day.file for day in before.values()} - {day.file for day in days.values()}
        self._shelf.remove([f"{folder}/{name}" for name in unused if name])

    def read(self, account: str, feed: Feed, names: Iterable[str]) -> dict[str, list[Any]]:
        paths = {name: f"{_feed_folder(account, feed)}/{name}" for name in names}
        found = self._load(paths, list)
        if lost := paths.keys() - found.keys():
            raise HeliowatchError(
                f"{paths[min(lost)]} in the lake is missing or damaged. Restore it, or delete its "
                "folder to have the replies fetched again."
            )
        return found

    def _load(self, paths: Mapping[Key, str], parse: Callable[[Any], Value]) -> dict[Key, Value]:
        """A damaged index counts as none, so its days are fetched again."""
        files, found = self._shelf.get(list(paths.values())), {}
        for key, path in paths.items():
            if path in files:
                with suppress(
                    ValueError,
                    TypeError,
                    LookupError,
                    AttributeError,
                    OSError,
                    EOFError,
                    zlib.error,
                ):
                    content = gzip.decompress(files[path]) if path.endswith(".gz") else files[path]
                    found[key] = parse(json.loads(content))
        return found


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _state_path(account: str) -> str:
    return f"replies/{slug(account)}/account.json"


def _devices_path(account: str, site: str) -> str:
    return f"replies/{slug(account)}/{slug(site)}/devices.json"


def _feed_folder(account: str, feed: Feed) -> str:
    return f"replies/{slug(account)}/{slug(feed.site)}/{slug(f'{feed.device} {feed.zone}')}"
