"""A stand-in for Slack's incoming webhook, or any other, on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

TOKEN = "T000/B000/made-up-token"


class SlackStandIn:
    """Keeps the `payloads` that it accepts, and all `posts`. Set `status` to have it refuse.

    `answers` holds (status, headers, body) for the next requests. A GET finds a web page.
    """

    def __init__(self):
        self.payloads = []
        self.posts = []
        self.answers = []
        self.status = 200

    def __enter__(self):
        slack = self

        class Webhook(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                post = {"path": self.path, "headers": self.headers, "body": body}
                slack.posts.append(SimpleNamespace(**post, at=time.monotonic()))
                if slack.answers:
                    self.answer(*slack.answers.pop(0))
                elif slack.status == 200:
                    slack.payloads.append(json.loads(body))
                    self.answer(200, {}, "ok")
                else:
                    self.answer(slack.status, {}, f"no: {self.path}")

            def do_GET(self):
                self.answer(200, {}, "<html>Welcome</html>")

            def answer(self, status, headers, body):
                self.send_response(status)
                for header in headers.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Webhook)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def url(self):
        return f"http://127.0.0.1:{self._server.server_port}/services/{TOKEN}"

    @property
    def connection(self):
        return json.dumps({"conn_type": "slackwebhook", "password": self.url})
