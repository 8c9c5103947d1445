"""A stand-in for Slack's incoming webhook, on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "T000/B000/made-up-token"


class SlackStandIn:
    """Keeps the `payloads` that it accepts. Set `status` to have it refuse."""

    def __init__(self):
        self.payloads = []
        self.requests = 0
        self.status = 200

    def __enter__(self):
        slack = self

        class Webhook(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                slack.requests += 1
                if slack.status == 200:
                    slack.payloads.append(json.loads(body))
                self.send_response(slack.status)
                self.end_headers()
                self.wfile.write(b"ok" if slack.status == 200 else f"no: {self.path}".encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Webhook)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def connection(self):
        url = f"http://127.0.0.1:{self._server.server_port}/services/{TOKEN}"
        return json.dumps({"conn_type": "slackwebhook", "password": url})
