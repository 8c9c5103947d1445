"""Chromium, and the web app on a local port for it."""

import os
import shutil
import socket
import threading
from contextlib import contextmanager

import uvicorn
from tests.support import panel

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@contextmanager
def chromium(*arguments):
    from playwright.sync_api import sync_playwright

    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "put chromium on PATH, or its path in CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*OFFLINE, *arguments])
        yield browser
        browser.close()


@contextmanager
def serving(workspace):
    """Gives the page's address. The cookie `user` is the login."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        config = uvicorn.Config(panel.client(workspace).app, log_level="error", ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listening.getsockname()[1]}/heliowatch"
        finally:
            server.should_exit = True
            thread.join()
