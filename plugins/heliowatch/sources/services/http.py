"""HTTP calls that wait out a rate limit and try again after a server's error."""

import logging
import time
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
)
from heliowatch.util.http import LOOPBACK, Reply, client, send
from heliowatch.util.secrets import masked

log = logging.getLogger(__name__)

PAUSES = (1.0, 4.0)
"""Seconds before the second and the third try."""
LONGEST_WAIT = 900
_MOST_WAITS = 5


def pause(seconds: float) -> None:
    time.sleep(seconds)


class HttpService(Service):
    default_url: ClassVar[str] = ""
    base_path: ClassVar[str] = ""
    timeout: ClassVar[float] = 120

    def __init__(self, login: Login, secrets: set[str]) -> None:
        super().__init__(login, secrets)
        url = base_url(login, self.default_url, self.base_path)
        timeout = httpx.Timeout(self.timeout, connect=20)
        self._client = client(url.host, base_url=url, timeout=timeout)

    def close(self) -> None:
        self._client.close()

    def send(self, method: str, path: str, **options: Any) -> Reply:
        """Any reply but a server's error or a rate limit."""
        pauses, waits = iter(PAUSES), 0
        while True:
            try:
                reply = send(self._client, method, path, limits.FILE_BYTES, **options)
                if len(reply.body) > limits.FILE_BYTES:
                    raise BadReply(f"the reply is over the limit of {limits.FILE_BYTES >> 20} MiB.")
                if reply.status < 500 and reply.status != 429:
                    return reply
                problem = f"the service answers {self.refusal(reply)}."
            except httpx.LocalProtocolError:  # Its text would quote the header.
                raise AccountRefused("the connection's key holds a line break.") from None
            except httpx.HTTPError as error:
                reply, problem = None, f"cannot be reached: {str(error) or type(error).__name__}."
            asked = reply.seconds_until() if reply else None
            if reply and reply.status == 429:
                wait = self.limit_wait(reply) if asked is None else asked
                if wait is None or wait > LONGEST_WAIT or (waits := waits + 1) > _MOST_WAITS:
                    raise QuotaSpent(f"the quota is spent: {problem}")
                log.info("%s limits the rate; waiting %.0f s.", self.title, wait)
            elif (wait := next(pauses, None)) is None or (asked or 0) > LONGEST_WAIT:
                raise Unavailable(f"{problem} Check the service and the connection's host.")
            pause(max(wait, asked or 0))

    def limit_wait(self, reply: Reply) -> float | None:
        """Seconds to wait after a 429 without Retry-After; None if no wait would do."""
        return 60

    def checked(self, reply: Reply) -> Any:
        """The body of a successful reply."""
        answer = self.refusal(reply) if reply.status >= 300 else ""
        if reply.status == 401:
            raise AccountRefused(
                f"the login was refused ({answer}). Check the connection {self.login.conn_id!r}."
            )
        if reply.status in (403, 404):
            raise SiteRefused(
                f"the service answers {answer}. Check the source's `site`, and that the account "
                "may read it."
            )
        if 300 <= reply.status < 400 or reply.status == 410:
            raise AccountRefused(f"the service answers {answer}. Check the connection's host.")
        if answer:
            raise BadReply(f"the service answers {answer}.")
        if (body := reply.json()) is None:
            raise Unavailable(
                "the reply is not JSON, as during maintenance. If this lasts, check the "
                "connection's host."
            )
        return body

    def refusal(self, reply: Reply) -> str:
        """A refusal's status and message."""
        try:
            body = reply.json().get("response_status") or reply.json()
            text = next(body[key] for key in ("detail", "reason", "message") if body.get(key))
        except (AttributeError, StopIteration):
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

    def api_key(self, *names: str) -> str:
        """From the extra, or else the password."""
        if not (key := self.key(*names) or self.header_value(self.login.password)):
            raise AccountRefused(
                f"the connection {self.login.conn_id!r} needs the API key as its password."
            )
        return key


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
                scheme=stated or ("http" if LOOPBACK.fullmatch(url.host) else "https")
            )
        return url.copy_with(port=login.port or url.port, path=url.path.rstrip("/") or path or "/")
    except (httpx.InvalidURL, ValueError):
        raise AccountRefused(f"the host of the connection {login.conn_id!r} is no URL.") from None
