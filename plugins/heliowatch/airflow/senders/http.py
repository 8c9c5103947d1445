"""One HTTP POST that follows no redirect and understands `Retry-After`."""

import urllib.request
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.error import HTTPError

from heliowatch.alerts.refusals import RateLimited
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

_MOST_BYTES = 64 * 1024
_LONGEST_PAUSE = 24 * 3600


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, which leaves the message behind and still answers 200."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def timeout(configured: float | str | None, deadline: Deadline) -> float:
    """Seconds to wait for one answer of a server. The default is that of Airflow's providers."""
    return max(0.1, min(float(configured or 30), deadline.left))


def post(
    url: str, body: bytes, headers: Mapping[str, str], seconds: float, proxy: str | None = None
) -> str:
    """The answer's text, if its status is 2xx. Unlike httpx, urllib logs no address."""
    if not url.startswith(("http://", "https://")):
        raise HeliowatchError("the address must start with https:// or http://")
    proxies = urllib.request.ProxyHandler({"http": proxy, "https": proxy} if proxy else None)
    request = urllib.request.Request(url, body, {"User-Agent": "heliowatch", **headers})
    try:
        with urllib.request.build_opener(proxies, _NoRedirects).open(request, None, seconds) as got:
            return got.read(_MOST_BYTES).decode(errors="replace")
    except HTTPError as error:
        with error:
            status, pause = f"HTTP {error.code}", _pause(error.headers.get("Retry-After", ""))
            if error.code in (429, 503) and pause is not None:
                raise RateLimited(status, pause) from None
            if error.code < 400:
                raise HeliowatchError(f"{status}: a redirect. Check the address.") from None
            answer = excerpt(error.read(_MOST_BYTES).decode(errors="replace"))
            raise HeliowatchError(f"{status}: {answer}") from None


def excerpt(answer: str) -> str:
    return "a web page" if answer.lstrip().startswith("<") else answer[:300] or "an empty answer"


def _pause(header: str) -> float | None:
    """The header gives seconds or a date."""
    with suppress(ValueError, TypeError, OverflowError):
        seconds = (
            float(header)
            if header.strip().isdecimal()
            else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
        return min(max(seconds, 0), _LONGEST_PAUSE)
    return None
