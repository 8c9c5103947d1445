"""Open the file system of a source's URL, with the login of its connection."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import TypeVar
from urllib.parse import unquote, urlsplit

import fsspec
from fsspec import AbstractFileSystem

from heliowatch.fleet import Source
from heliowatch.sources.access import FileAccess
from heliowatch.sources.contract import Login, Unavailable, missing_extra
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.filesystem import small_file_options
from heliowatch.util.secrets import secrets_in_options, secrets_in_url, split_login

_OWN = {"sftp": "sftp", "ssh": "sftp", "ftp": "ftp"}
"""The protocols that have a module here."""
_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs", "sftp": "sftp", "ssh": "sftp"}
_EXTRAS |= {"abfs": "azure", "abfss": "azure", "az": "azure"}

Result = TypeVar("Result")


class Store:
    def __init__(self, source: Source, access: FileAccess) -> None:
        self._source, self._access = source, access
        self.reason = access.reason
        self.protocol = source.path.partition("://")[0]
        access.secrets.update(secrets_in_url(source.path))
        self._url, self._user, self._password = split_login(source.path)
        self._address, _, inside = self._url.partition("://")[2].partition("/")
        self.pattern = "/" + inside.rstrip("/")
        """The path within the file system."""
        if self.protocol not in _OWN:
            try:
                # In a chain such as zip://*.csv::s3://bucket/a.zip, the first path is searched.
                first = next(part for part in source.path.split("::") if "://" in part)
                kind = fsspec.get_filesystem_class(first.partition("://")[0])
                self.pattern = kind._strip_protocol(first)
            except (ImportError, ValueError) as error:
                raise Unavailable(f"{source.name}: {self._unusable(error)}") from None

    def use(self, action: Callable[[AbstractFileSystem], Result]) -> Result:
        server = self.protocol, self._address, self._user, self._password, self._source.conn_id
        return self._access.use(self._source.name, server, self._connect, action)

    def read(self, location: str) -> bytes:
        def fetch(filesystem: AbstractFileSystem) -> bytes:
            try:
                return filesystem.cat_file(location)
            except FileNotFoundError:
                raise HeliowatchError("cannot be opened: it is gone, or may not be read.") from None
            except PermissionError as error:
                raise HeliowatchError(f"cannot be opened: {self.reason(error)}") from None

        return self.use(fetch)

    @contextmanager
    def _connect(self) -> Iterator[AbstractFileSystem]:
        if self.protocol not in _OWN:
            options = small_file_options(self._source.path) | self._options()
            yield fsspec.core.url_to_fs(self._source.path, **options)[0]
            return
        try:
            with warnings.catch_warnings(action="ignore"):  # asyncssh warns of its own old ciphers.
                module = import_module(f"{__name__}.{_OWN[self.protocol]}")
        except ImportError as error:
            raise self._unusable(error) from None
        with closing(module.FileSystem(self._login())) as filesystem:
            yield filesystem

    def _options(self) -> dict[str, object]:
        access, conn_id = self._access, self._source.conn_id
        if conn_id is None:
            # The lake's login is sent to no other kind of server.
            same_kind = self.protocol == access.fleet.storage.partition("://")[0]
            return dict(access.storage_options) if same_kind else {}
        access.login(conn_id)
        options = dict(access.connections.storage_options(conn_id))
        access.secrets.update(secrets_in_options(options))
        return options

    def _login(self) -> Login:
        conn_id = self._source.conn_id
        login = self._access.login(conn_id) if conn_id else Login(extra=self._options())
        try:
            address = urlsplit(f"//{self._address}")
            host, port = address.hostname, address.port
        except ValueError:
            raise HeliowatchError("has no usable host and port. Check its `path`.") from None
        if conn_id and host == conn_id.lower():  # As in Airflow's own sftp://conn_id/path.
            host = login.host or host
        if not (host := host or login.host):
            raise HeliowatchError("names no host. Write it in the `path` or in the connection.")
        user = self._user or unquote(address.username or "") or login.user
        return replace(
            login,
            host=host,
            port=port or login.port,
            user=user or login.extra.get("username", ""),
            password=self._password or login.password or login.extra.get("password", ""),
        )

    def _unusable(self, error: Exception) -> HeliowatchError:
        if isinstance(error, ImportError) and self.protocol in _EXTRAS:
            return missing_extra(f"{self.protocol}://", _EXTRAS[self.protocol])
        return HeliowatchError(f"this kind of URL cannot be used: {self.reason(error)}")
