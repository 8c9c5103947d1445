"""Servers as child processes, which are stopped together."""

import re
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from heliowatch.util.errors import Trouble

LOOPBACK = "127.0.0.1"
_ERROR = re.compile(r"(Error|Exception|error):|\[(error|critical)|ERROR|FATAL")


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        # As servers do, or the closed connections of the last run would keep the port taken.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


class Processes:
    """Named processes, each with a log file. Leaving the context kills them and their children."""

    def __init__(self, logs: Path) -> None:
        self.logs = logs
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        self.logs.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        for name in reversed(list(self._running)):
            self.kill(name)

    def start(self, name: str, command: Sequence[str], env: Mapping[str, str]) -> None:
        with self.log(name).open("ab") as log:
            self._running[name] = subprocess.Popen(
                command,
                env=env,
                cwd=self.logs,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                # Ctrl-C reaches only the owner, which still knows the whole family.
                start_new_session=True,
            )

    def run(self, name: str, command: Sequence[str], env: Mapping[str, str]) -> None:
        """Start a process and wait for it to succeed."""
        self.start(name, command, env)
        status = self._running[name].wait()
        del self._running[name]
        if status:
            raise self._trouble(name, "failed")

    def kill(self, name: str) -> None:
        process = self._running[name]
        if process.poll() is None:
            family = _freeze(psutil.Process(process.pid))
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()
        del self._running[name]

    def pid(self, name: str) -> int:
        return self._running[name].pid

    def log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def check(self) -> None:
        for name, process in self._running.items():
            if process.poll() is not None:
                raise self._trouble(name, "stopped by itself")

    def _trouble(self, name: str, what: str) -> Trouble:
        """With the log's last error, which is often not its last line."""
        lines = self.log(name).read_text(errors="replace").strip().splitlines()
        errors = list(filter(_ERROR.search, lines)) or lines
        said = f"\n  {errors[-1].strip()[:500]}" if errors else ""
        return Trouble(f"{name} {what}; see {self.log(name)}{said}")

    def wait_for(self, what: str, ready: Callable[[], object], seconds: float = 1800) -> None:
        """Poll until `ready`; give up at once if a process has died."""
        deadline = time.monotonic() + seconds
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise Trouble(f"gave up waiting for {what}; see the logs in {self.logs}")
            time.sleep(1)


def _freeze(process: psutil.Process) -> list[psutil.Process]:
    """A process and its descendants, each stopped first so that it can fork no more."""
    try:
        process.suspend()
        children = process.children()
    except psutil.NoSuchProcess:
        return []
    return [process, *(member for child in children for member in _freeze(child))]
