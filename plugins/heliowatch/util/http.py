"""The HTTP client of sources and channels. It follows no redirect and logs no address."""

import json
import logging
import re
import ssl
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any

import httpx

LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1")

# httpx logs each URL, and ours may hold a key or a webhook's token.
_is_ours = ContextVar("is_ours", default=False)
logging.getLogger("httpx").addFilter(lambda record: not _is_ours.get())


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> Any:
        """None if the body is not JSON."""
        with suppress(ValueError, RecursionError):
            return json.loads(self.body)
        return None

    def seconds_until(self, header: str = "retry-after") -> float | None:
        """Of a header that gives seconds or an HTTP date; None if it gives neither."""
        text = self.headers.get(header, "").strip()
        if re.fullmatch(r"\d{1,12}(\.\d+)?", text):
            return float(text)
        try:
            moment = parsedate_to_datetime(text)
        except (ValueError, OverflowError):
            return None
        left = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)
        return max(left.total_seconds(), 0) + 1  # The date has whole seconds.


def client(host: str, **options: Any) -> httpx.Client:
    """With httpx's `options`. The environment's proxy is used, unless `host` is on loopback."""
    return httpx.Client(
        headers={"User-Agent": "heliowatch"},
        verify=_authorities(),
        trust_env=not LOOPBACK.fullmatch(host),
        **options,
    )


def send(client: httpx.Client, method: str, url: str, most_bytes: int, **options: Any) -> Reply:
    """Reading stops once the body is longer than `most_bytes`."""
    token, body = _is_ours.set(True), bytearray()
    try:
        with client.stream(method, url, **options) as response:
            for part in response.iter_bytes():
                body += part
                if len(body) > most_bytes:
                    break
    finally:
        _is_ours.reset(token)
    return Reply(response.status_code, response.headers, bytes(body))


@cache
def _authorities() -> ssl.SSLContext:
    """httpx's own list, and the machine's, which is where a company adds its private ones."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    return context
