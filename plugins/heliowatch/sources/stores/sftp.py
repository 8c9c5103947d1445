"""An SFTP server, read only, whose host key is checked."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import asyncssh
from asyncssh.constants import FILEXFER_TYPE_DIRECTORY, FILEXFER_TYPE_REGULAR, FILEXFER_TYPE_SYMLINK
from fsspec.asyn import get_loop

from heliowatch.sources.contract import Login
from heliowatch.sources.stores.session import TIMEOUT, Session, is_on
from heliowatch.util.errors import HeliowatchError

_KINDS = {FILEXFER_TYPE_DIRECTORY: "directory", FILEXFER_TYPE_REGULAR: "file"}
_BYTES_AT_A_TIME = 2**19


class FileSystem(Session):
    """fsspec's own class reads no known hosts, and paramiko fails on a name that is not UTF-8."""

    def __init__(self, login: Login) -> None:
        super().__init__()
        self._ssh = _wait(_connect, login, seconds=3 * TIMEOUT)
        try:
            self._sftp = _wait(self._ssh.start_sftp_client, path_errors="surrogateescape")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        get_loop().call_soon_threadsafe(self._ssh.close)
        _wait(self._ssh.wait_closed)

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return _described(path, _wait(self._sftp.stat, path or "/"))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[dict[str, Any]]:
        if (own := self.info(path))["type"] != "directory":
            return [own]
        found = []
        for entry in _wait(self._sftp.readdir, path or "/", seconds=20 * TIMEOUT):
            about = _described(f"{path.rstrip('/')}/{entry.filename}", entry.attrs)
            if entry.attrs.type == FILEXFER_TYPE_SYMLINK:
                with suppress(FileNotFoundError):
                    target = self.info(about["name"])
                    about = target if target["type"] == "file" else about
            found += [about] * (entry.filename not in (".", ".."))
        return found

    def cat_file(self, path: str, start: None = None, end: None = None, **_: Any) -> bytes:
        file = _wait(self._sftp.open, path, "rb")
        content = b"".join(iter(lambda: _wait(file.read, _BYTES_AT_A_TIME), b""))
        _wait(file.close)
        return content


def _wait(
    call: Callable[..., Awaitable[Any]], *given: Any, seconds: float = TIMEOUT, **named: Any
) -> Any:
    async def run() -> Any:
        async with asyncio.timeout(seconds):
            return await call(*given, **named)

    try:
        return asyncio.run_coroutine_threadsafe(run(), get_loop()).result()
    except (asyncssh.SFTPNoSuchFile, asyncssh.SFTPNoSuchPath) as error:
        raise FileNotFoundError(error.reason) from None
    except asyncssh.SFTPPermissionDenied as error:
        raise PermissionError(error.reason) from None


def _described(path: str, about: asyncssh.SFTPAttrs) -> dict[str, Any]:
    kind = _KINDS.get(about.type, "other")
    return {"name": path, "type": kind, "size": about.size, "mtime": float(about.mtime or 0)}


async def _connect(login: Login) -> asyncssh.SSHClientConnection:
    """Reads the extra as Airflow's SSH provider does, except that the check is on by default."""
    unchecked = is_on(login.extra.get("no_host_key_check")) and not login.extra.get("host_key")
    known = None if unchecked else _known_keys(login)

    class Client(asyncssh.SSHClient):
        def validate_host_public_key(self, host: str, addr: str, port: int, key: Any) -> bool:
            """Asked only about a key that is not among the known ones."""
            raise HeliowatchError(
                f"the server's host key has changed, to {key.get_fingerprint()}. Ask the server's "
                "owner why, before you change `host_key` or known_hosts."
                if known and known[0]
                else f"the server's host key is not known ({key.get_algorithm()} "
                f"{key.get_fingerprint()}). Confirm it with the server's owner, then put it in the "
                "connection's extra as `host_key`, or in ~/.ssh/known_hosts."
            )

    keys = _private_keys(login)
    options: dict[str, Any] = {"username": login.user} if login.user else {}
    if keys or login.password:  # Or else the worker's own keys are tried.
        options |= {"client_keys": keys or None, "agent_path": None}
    options |= {"password": login.password or None, "known_hosts": known, "config": None}
    try:
        return await asyncssh.connect(
            login.host, login.port or 22, client_factory=Client, **options
        )
    except asyncssh.PermissionDenied:
        raise HeliowatchError(
            "the server refused the login. Check the connection's login, password or key."
        ) from None


def _known_keys(login: Login) -> tuple[Any, ...]:
    """The trusted, certifying and revoked keys. `host_key` may be a line of known_hosts."""
    if not (words := str(login.extra.get("host_key") or "").split()):
        file = Path(login.extra.get("known_hosts") or "~/.ssh/known_hosts").expanduser()
        lines = file.read_bytes() if file.exists() else b""
        port = None if login.port == 22 else login.port
        return asyncssh.match_known_hosts(lines, login.host, "", port)[:3]
    for kind, key in zip(["ssh-rsa", *words], words, strict=False):
        with suppress(ValueError):
            return [asyncssh.import_public_key(f"{kind} {key}")], [], []
    raise HeliowatchError("the connection's `host_key` is not a key like 'ssh-ed25519 AAAA...'.")


def _private_keys(login: Login) -> list[asyncssh.SSHKey]:
    extra = login.extra
    text, file = extra.get("private_key"), extra.get("key_file") or extra.get("key_filename")
    try:
        texts = [text, file and Path(file).expanduser().read_bytes()]
        passphrase = extra.get("private_key_passphrase") or login.password or None
        return [asyncssh.import_private_key(one, passphrase) for one in texts if one]
    except (OSError, ValueError):
        raise HeliowatchError(
            "the connection's `private_key` or `key_file` cannot be read. Check it and "
            "`private_key_passphrase`."
        ) from None
