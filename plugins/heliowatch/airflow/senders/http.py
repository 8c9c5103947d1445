"""One HTTP POST of a message."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from heliowatch.alerts.refusals import RateLimited
from heliowatch.util.deadline import Deadline
from heliowatch.util.errors import HeliowatchError

_MOST_BYTES = 64 * 1024
_LONGEST_PAUSE = 24 * 3600


def timeout(configured: float | str | None, deadline: Deadline) -> float:
    """Seconds to wait for one answer of a server. The default is that of Airflow's providers."""
    return max(0.1, min(float(configured or 30), deadline.left))


def post(
    url: str, body: bytes, headers: Mapping[str, str], seconds: float, proxy: str | None = None
) -> str:
    """The answer's text, if its status is 2xx."""
    from heliowatch.util import http

    if not url.startswith(("http://", "https://")):
        raise HeliowatchError("the address must start with https:// or http://")
    proxy = "http://" * ("://" not in proxy) + proxy if proxy else None
    with http.client(urlsplit(url).hostname or "", timeout=seconds, proxy=proxy) as client:
        reply = http.send(client, "POST", url, _MOST_BYTES, content=body, headers=headers)
    status, answer = f"HTTP {reply.status}", reply.body.decode(errors="replace")
    if reply.status in (429, 503) and (pause := reply.seconds_until()) is not None:
        raise RateLimited(status, min(pause, _LONGEST_PAUSE))
    if reply.status >= 400:
        raise HeliowatchError(f"{status}: {excerpt(answer)}")
    if reply.status >= 300:
        raise HeliowatchError(f"{status}: a redirect. Check the address.")
    return answer


def excerpt(answer: str) -> str:
    return "a web page" if answer.lstrip().startswith("<") else answer[:300] or "an empty answer"
