"""An FTP server, read only, with or without TLS."""

import ftplib
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from heliowatch.sources.contract import Login
from heliowatch.sources.stores.session import TIMEOUT, Session, is_on
from heliowatch.util.errors import HeliowatchError

_ANY_BYTES = "latin-1"


class _ReusingTls(ftplib.FTP_TLS):
    """vsftpd and others accept a transfer only within the TLS session of the login."""

    def ntransfercmd(self, cmd: str, rest: int | str | None = None) -> tuple[Any, int | None]:
        plain, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        session = getattr(self.sock, "session", None)
        return self.context.wrap_socket(plain, server_hostname=self.host, session=session), size


class FileSystem(Session):
    """fsspec's own class checks no certificate, and fails on a name that is not UTF-8."""

    def __init__(self, login: Login) -> None:
        super().__init__()
        self._ftp = ftplib.FTP(timeout=TIMEOUT, encoding=_ANY_BYTES)
        if is_on(login.extra.get("tls")):
            context = ssl.create_default_context(cafile=login.extra.get("ca_file"))
            self._ftp = _ReusingTls(timeout=TIMEOUT, encoding=_ANY_BYTES, context=context)
        try:
            self._log_in(login)
        except BaseException:
            self._ftp.close()
            raise

    def _log_in(self, login: Login) -> None:
        self._ftp.connect(login.host, login.port or 21)
        self._ftp.set_pasv(is_on(login.extra.get("passive", True)))
        try:
            self._ftp.login(_sent(login.user), _sent(login.password))
        except ftplib.error_perm as error:
            raise HeliowatchError(
                f"the server refused the login ({error}). Check the login and the password."
            ) from None
        if isinstance(self._ftp, ftplib.FTP_TLS):
            self._ftp.prot_p()

    def close(self) -> None:
        self._ftp.close()

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        try:
            self._ftp.cwd(_sent(path or "/"))
            return {"name": path, "type": "directory", "size": 0}
        except ftplib.error_perm:
            return self._file(path)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[dict[str, Any]]:
        if (own := self.info(path))["type"] == "file":
            return [own]
        folder = path.rstrip("/")
        try:
            return [
                {
                    "name": f"{folder}/{_received(name)}",
                    "type": "file" if facts["type"].lower() == "file" else "directory",
                    "size": int(facts["size"]) if "size" in facts else None,
                    "mtime": _moment(facts.get("modify", "")),
                }
                for name, facts in self._ftp.mlsd()
                if facts.get("type", "").lower() in ("file", "dir") and name not in (".", "..")
            ]
        except ftplib.error_perm as error:
            if str(error).startswith("550"):
                raise PermissionError(str(error)) from None
        # Without MLSD a listing has no fixed form, and its times are whole minutes.
        names, found = [], []
        with suppress(ftplib.error_perm):  # Some servers answer so for an empty folder.
            names = [_received(name).rpartition("/")[2] for name in self._ftp.nlst()]
        for name in set(names) - {".", ".."}:
            with suppress(FileNotFoundError):
                found.append(self.info(f"{folder}/{name}"))
        return found

    def cat_file(self, path: str, start: None = None, end: None = None, **_: Any) -> bytes:
        parts: list[bytes] = []
        try:
            self._ftp.retrbinary(f"RETR {_sent(path)}", parts.append, 2**16)
        except ftplib.error_perm as error:
            raise PermissionError(str(error)) from None
        return b"".join(parts)

    def _file(self, path: str) -> dict[str, Any]:
        try:
            self._ftp.voidcmd("TYPE I")
            size = self._ftp.size(_sent(path))
        except ftplib.error_perm:
            raise FileNotFoundError(path) from None
        about: dict[str, Any] = {"name": path, "type": "file", "size": size}
        with suppress(ftplib.error_perm):
            about["mtime"] = _moment(self._ftp.voidcmd(f"MDTM {_sent(path)}")[4:])
        return about


def _sent(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(_ANY_BYTES)


def _received(text: str) -> str:
    return text.encode(_ANY_BYTES).decode(errors="surrogateescape")


def _moment(text: str) -> float:
    try:
        return datetime.strptime(text[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return 0
