"""Limit how many requests are worked on at once.

The app runs inside Airflow's API server, whose threads and memory also serve task heartbeats.
A request waits on the event loop with its body unread, so it costs neither.
"""

import asyncio
from dataclasses import dataclass, field

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch.util.deadline import Deadline

RETRY_AFTER = {"Retry-After": "15"}
MOST_WAITING = 32
LONGEST_WAIT = 20
"""Seconds; shorter than the time-out of most clients and proxies."""


@dataclass
class _Queue:
    at_once: int
    requests: list[object] = field(default_factory=list)
    """In order of arrival. The first `at_once` are being worked on."""


class Admission:
    """Pushes have a queue of their own, so that a burst of them does not close the page."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._pushes, self._others = app, _Queue(at_once=3), _Queue(at_once=6)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        queue = self._pushes if scope["path"].endswith("/measurements") else self._others
        if len(queue.requests) >= queue.at_once + MOST_WAITING:
            return await _busy(429)(scope, receive, send)
        queue.requests.append(ticket := object())
        try:
            patience = Deadline(LONGEST_WAIT)
            while ticket not in queue.requests[: queue.at_once]:
                if not patience.left:
                    return await _busy(503)(scope, receive, send)
                await asyncio.sleep(0.05)
            return await self._app(scope, receive, send)
        finally:
            queue.requests.remove(ticket)


def _busy(status: int) -> JSONResponse:
    detail = "heliowatch is busy with other requests. Nothing was stored; send this again later."
    return JSONResponse({"detail": detail}, status, RETRY_AFTER)
