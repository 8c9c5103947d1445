"""HTTP calls that wait out a rate limit and try again after a server's error."""

import json
import logging
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, ClassVar

import httpx

from heliowatch.ingest import limits
from heliowatch.sources.contract import Login, Unavailable
from heliowatch.sources.services.contract import (
    AccountRefused,
    BadReply,
    QuotaSpent,
    Service,
    SiteRefused,
    number,
)
from heliowatch.util.secrets import masked

log = logging.getLogger(__name__)

PAUSES = (1.0, 4.0)
"""Seconds before the second and the third try."""
_LONGEST_WAIT = 900
_MOST_WAITS = 5
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1")


def pause(seconds: float) -> None:
    time.sleep(seconds)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            raise Unavailable(
                "the reply is not JSON, as during maintenance. If this lasts, check the "
                "connection's host."
            ) from None


class HttpService(Service):
    default_url: ClassVar[str] = ""
    base_path: ClassVar[str] = ""
    timeout: ClassVar[float] = 120

    def __init__(self, login: Login, secrets: set[str]) -> None:
        super().__init__(login, secrets)
        url = base_url(login, self.default_url, self.base_path)
        self._client = httpx.Client(
            base_url=url,
            timeout=httpx.Timeout(self.timeout, connect=20),
            trust_env=not _LOOPBACK.fullmatch(url.host),
        )
        logging.getLogger("httpx").addFilter(self._mask)

    def close(self) -> None:
        self._client.close()
        logging.getLogger("httpx").removeFilter(self._mask)

    def send(self, method: str, path: str, **options: Any) -> Reply:
        """Any reply but a server's error or a rate limit."""
        pauses, waits = iter(PAUSES), 0
        while True:
            try:
                reply = self._send_once(method, path, options)
                if reply.status < 500 and reply.status != 429:
                    return reply
                problem = f"the service answers {self.said(reply)}."
            except httpx.LocalProtocolError:  # Its text would quote the header.
                raise AccountRefused("the connection's key holds a line break.") from None
            except httpx.HTTPError as error:
                reply, problem = None, f"cannot be reached: {str(error) or type(error).__name__}."
            asked = seconds_until(reply.headers.get("retry-after")) if reply else None
            if reply and reply.status == 429:
                wait = self.limit_wait(reply) if asked is None else asked
                if wait is None or wait > _LONGEST_WAIT or (waits := waits + 1) > _MOST_WAITS:
                    raise QuotaSpent(f"the quota is spent: {problem}")
                log.info("%s limits the rate; waiting %.0f s.", self.title, wait)
            elif (wait := next(pauses, None)) is None or (asked or 0) > _LONGEST_WAIT:
                raise Unavailable(f"{problem} Check the service and the connection's host.")
            pause(max(wait, asked or 0))

    def limit_wait(self, reply: Reply) -> float | None:
        """Seconds to wait after a 429 without Retry-After; None if no wait would do."""
        return 60

    def checked(self, reply: Reply) -> Any:
        """The body of a successful reply."""
        said = self.said(reply) if reply.status >= 300 else ""
        if reply.status == 401:
            raise AccountRefused(
                f"the login was refused ({said}). Check the connection {self.login.conn_id!r}."
            )
        if reply.status in (403, 404):
            raise SiteRefused(
                f"the service answers {said}. Check the source's `site`, and that the account may "
                "read it."
            )
        if 300 <= reply.status < 400 or reply.status == 410:
            raise AccountRefused(f"the service answers {said}. Check the connection's host.")
        if said:
            raise BadReply(f"the service answers {said}.")
        return reply.json()

    def said(self, reply: Reply) -> str:
        """A refusal's status and message."""
        try:
            body = json.loads(reply.body)
            text = next(body[key] for key in ("detail", "reason", "message") if body.get(key))
        except (ValueError, AttributeError, StopIteration, RecursionError):
            return f"HTTP {reply.status}"
        return f"HTTP {reply.status}, {masked(str(text), self.secrets)[:200]!r}"

    def key(self, *names: str) -> str:
        """A key from the connection's extra, which goes into a header."""
        found = next((str(self.login.extra[n]) for n in names if self.login.extra.get(n)), "")
        return self.header_value(found)

    def header_value(self, secret: object) -> str:
        text = str(secret).strip()
        self.secrets.add(text)
        if not (text.isascii() and text.isprintable()):
            raise AccountRefused("a key or token holds characters that HTTP cannot send.")
        return text

    def _send_once(self, method: str, path: str, options: Mapping[str, Any]) -> Reply:
        with self._client.stream(method, path, **options) as response:
            body = bytearray()
            for part in response.iter_bytes():
                body += part
                if len(body) > limits.FILE_BYTES:
                    raise BadReply(f"the reply is over the limit of {limits.FILE_BYTES >> 20} MiB.")
        return Reply(response.status_code, response.headers, bytes(body))

    def _mask(self, record: logging.LogRecord) -> bool:
        """httpx logs each URL, and some services take their key in the query."""
        record.msg, record.args = masked(record.getMessage(), self.secrets), ()
        return True


def base_url(login: Login, default: str, path: str = "") -> httpx.URL:
    """From a connection's schema, host and port. HTTPS, unless told otherwise or on loopback."""
    host = login.host.strip() or default
    if not host:
        raise AccountRefused(f"the connection {login.conn_id!r} needs a host.")
    try:
        url = httpx.URL(host if "://" in host else f"https://{host}")
        if "://" not in host:
            stated = login.schema if login.schema in ("http", "https") else None
            url = url.copy_with(
                scheme=stated or ("http" if _LOOPBACK.fullmatch(url.host) else "https")
            )
        return url.copy_with(port=login.port or url.port, path=url.path.rstrip("/") or path or "/")
    except (httpx.InvalidURL, ValueError):
        raise AccountRefused(f"the host of the connection {login.conn_id!r} is no URL.") from None


def seconds_until(header: str | None) -> float | None:
    """A header that gives seconds or an HTTP date."""
    if (seconds := number(header)) is not None:
        return max(seconds, 0)
    try:
        moment = parsedate_to_datetime(header or "")
    except ValueError:
        return None
    # The date has whole seconds.
    return (
        max((moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)
        + 1
    )
