"""What the stand-ins for web services share: a loopback server, a clock and planted failures."""

import json
import threading
import time
from collections import Counter
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd

SECRET = "pl4nted/s3cret@&+x"
"""The password or key of every stand-in and server."""


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: object
    body: bytes

    def json(self):
        return json.loads(self.body)


class StandIn:
    """`sites` gives each site's samples, with `timestamp`, `device` and signals.

    `plant_failure` gets each request first, and may return (status, body, headers) for it.
    """

    zone = "Europe/Madrid"
    latitude, longitude = 40.4, -3.7

    def __init__(self, sites=None, **limits):
        self.sites = dict(sites or {})
        self.requests, self.counts, self.waited = [], Counter(), 0.0
        self.plant_failure = lambda request: None
        vars(self).update(limits)

    def wait(self, seconds):
        """In place of a client's sleep."""
        self.waited += seconds

    @property
    def now(self):
        return time.monotonic() + self.waited

    def between(self, site, first, last):
        """Both ends included, without empty values."""
        rows = self.sites[site]
        for row in rows[rows.timestamp.between(first, last)].to_dict("records"):
            when, device = row.pop("timestamp").tz_convert(self.zone), row.pop("device")
            yield when, device, {name: value for name, value in row.items() if pd.notna(value)}

    def inverters(self, site):
        return sorted(self.sites[site].dropna(subset="power_ac").device.unique())

    def __enter__(self):
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def handle_any(self):
                url = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                query = dict(parse_qsl(url.query))
                request = Request(self.command, unquote(url.path), query, self.headers, body)
                stand_in.requests.append(request)
                status, reply, headers = stand_in.plant_failure(request) or stand_in.answer(request)
                content = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
                self.send_response(status)
                for name, value in {**headers, "Content-Length": len(content)}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = handle_any

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
