"""An SFTP server, read only, whose host key is checked."""

import io
from contextlib import suppress
from pathlib import Path
from stat import S_ISDIR, S_ISLNK, S_ISREG
from typing import Any

import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey
from paramiko.sftp import CMD_CLOSE, CMD_OPENDIR, CMD_READDIR

from heliowatch.sources.contract import Login
from heliowatch.sources.stores.session import TIMEOUT, Session, is_on
from heliowatch.util.errors import HeliowatchError


class FileSystem(Session):
    """fsspec's own class reads no known hosts, and fails on a name that is not UTF-8."""

    def __init__(self, login: Login) -> None:
        super().__init__()
        self._client = paramiko.SSHClient()
        try:
            _connect(self._client, login)
            self._sftp = self._client.open_sftp()
            self._sftp.get_channel().settimeout(TIMEOUT)
        except BaseException:
            self._client.close()
            raise

    def close(self) -> None:
        self._client.close()

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return _described(path, self._sftp.stat(_bytes(path)))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[dict[str, Any]]:
        if (own := self.info(path))["type"] != "directory":
            return [own]
        found = []
        for name, about in self._folder(path):
            location = f"{path.rstrip('/')}/{name}"
            if S_ISLNK(about.st_mode or 0):
                with suppress(FileNotFoundError):
                    target = self._sftp.stat(_bytes(location))
                    about = target if S_ISREG(target.st_mode or 0) else about
            found.append(_described(location, about))
        return found

    def cat_file(self, path: str, start: None = None, end: None = None, **_: Any) -> bytes:
        with self._sftp.open(_bytes(path)) as file:
            file.prefetch()
            return file.read()

    def _folder(self, path: str) -> list[tuple[str, paramiko.SFTPAttributes]]:
        request, found = self._sftp._request, []
        handle = request(CMD_OPENDIR, _bytes(path))[1].get_binary()
        while True:
            try:
                message = request(CMD_READDIR, handle)[1]
            except EOFError:
                break
            for _ in range(message.get_int()):
                name = message.get_binary().decode(errors="surrogateescape")
                message.get_binary()  # The same, as a line of `ls -l`.
                found.append((name, paramiko.SFTPAttributes._from_msg(message)))
        request(CMD_CLOSE, handle)
        return [(name, about) for name, about in found if name not in (".", "..")]


def _bytes(path: str) -> bytes:
    return (path or "/").encode(errors="surrogateescape")


def _described(path: str, about: paramiko.SFTPAttributes) -> dict[str, Any]:
    mode = about.st_mode or 0
    kind = "directory" if S_ISDIR(mode) else "file" if S_ISREG(mode) else "other"
    return {"name": path, "type": kind, "size": about.st_size, "mtime": float(about.st_mtime or 0)}


class _RefuseUnknown(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: Any, hostname: str, key: paramiko.PKey) -> None:
        raise HeliowatchError(
            f"the server's host key is not known ({key.get_name()} {key.fingerprint}). Confirm it "
            "with the server's owner, then put it in the connection's extra as `host_key`, or in "
            "~/.ssh/known_hosts."
        )


def _connect(client: paramiko.SSHClient, login: Login) -> None:
    """Reads the extra as Airflow's SSH provider does, except that the check is on by default."""
    extra, port = login.extra, login.port or 22
    if given := extra.get("host_key"):
        name = login.host if port == 22 else f"[{login.host}]:{port}"
        key = _host_key(given)
        client.get_host_keys().add(name, key.get_name(), key)
    else:
        client.load_system_host_keys(extra.get("known_hosts"))
    unchecked = is_on(extra.get("no_host_key_check")) and not given
    client.set_missing_host_key_policy(paramiko.AutoAddPolicy() if unchecked else _RefuseUnknown())
    key_file = extra.get("key_file") or extra.get("key_filename")
    passphrase = extra.get("private_key_passphrase")
    own_keys = not (login.password or key_file or extra.get("private_key"))
    try:
        client.connect(
            login.host,
            port,
            login.user or None,
            login.password or None,
            pkey=_private_key(extra["private_key"], passphrase) if "private_key" in extra else None,
            key_filename=key_file and str(Path(key_file).expanduser()),
            passphrase=passphrase,
            timeout=TIMEOUT,
            allow_agent=own_keys,
            look_for_keys=own_keys,
        )
    except paramiko.BadHostKeyException as error:
        raise HeliowatchError(
            f"the server's host key has changed, to {error.key.fingerprint}. Ask the server's "
            "owner why, before you change `host_key` or known_hosts."
        ) from None
    except paramiko.AuthenticationException:
        raise HeliowatchError(
            "the server refused the login. Check the connection's login, password or key."
        ) from None


def _host_key(text: str) -> paramiko.PKey:
    """A line of known_hosts or of a .pub file, or an RSA key without its type."""
    words = text.split()
    with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
        for kind, key in zip(["ssh-rsa", *words], words, strict=False):
            if key.startswith("AAAA") and (entry := HostKeyEntry.from_line(f"host {kind} {key}")):
                return entry.key
    raise HeliowatchError("the connection's `host_key` is not a key like 'ssh-ed25519 AAAA...'.")


def _private_key(text: str, passphrase: str | None) -> paramiko.PKey | None:
    for kind in (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey) if text else ():
        with suppress(paramiko.SSHException, ValueError):
            return kind.from_private_key(io.StringIO(text), passphrase)
    if text:
        raise HeliowatchError(
            "the connection's `private_key` cannot be read. Check it and `private_key_passphrase`."
        )
    return None
