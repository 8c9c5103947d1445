"""The demo, step by step."""

import fcntl
import shlex
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rich.console import Console

from heliowatch.airflow import NIGHTLY, RETRAIN
from heliowatch.demo.fleet import NIGHTS, write_demo_fleet
from heliowatch.demo.local_airflow import LocalAirflow
from heliowatch.demo.mailbox import Mailbox
from heliowatch.demo.processes import Processes
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import incidents
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.terminal import print_table
from heliowatch.web.report import write_report

_MARKER = ".heliowatch-demo"
_UI_PORT = 8080
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

console = Console(markup=False, highlight=False)


def run_demo(folder: Path, serve: bool) -> None:
    # A closed terminal or a `kill` stops the servers as Ctrl-C does.
    for stop in _STOPS:
        signal.signal(stop, _interrupt)
    with (
        _emptied(folder),
        Mailbox(folder / "mail") as mailbox,
        Processes(folder / "logs") as processes,
    ):
        config = folder / "fleet.yaml"
        settings = {
            "HELIOWATCH_CONFIG": str(config),
            "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection,
        }
        airflow = LocalAirflow(folder / "airflow", processes, settings, _UI_PORT if serve else 0)
        with _step("Writing the fleet: one measured plant, one simulated"):
            write_demo_fleet(folder)
        with _step("Starting Airflow"):
            airflow.start()
        if serve:
            _print_login(airflow)
            console.print("heliowatch's page is empty until the runs below end, in a few minutes.")
        for dag_id, day in [(RETRAIN, NIGHTS[0]), *((NIGHTLY, night) for night in NIGHTS)]:
            with _step(f"Running {dag_id} for {day}"):
                if airflow.finish(airflow.trigger(dag_id, day=day.isoformat())) != "success":
                    raise Trouble(f"{dag_id} failed; see {airflow.home / 'logs'}")
        _print_findings(config, mailbox)
        if serve:
            _print_login(airflow)
            with suppress(KeyboardInterrupt):
                processes.wait_for("Ctrl-C", lambda: False, seconds=float("inf"))


def _interrupt(*_: object) -> None:
    # Under make the signal can come twice, and the second must not cut the clean-up short.
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def _emptied(folder: Path) -> Iterator[None]:
    """Hold a folder that is new, empty or an earlier demo's. No other is ever cleared."""
    marker = folder / _MARKER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not marker.exists() and any(folder.iterdir()):
            raise HeliowatchError(f"{folder} holds other files. Name a new or empty folder.")
        lock = marker.open("w")
    except OSError as error:
        raise HeliowatchError(f"cannot use {folder} for the demo: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HeliowatchError(
                f"a demo is running in {folder}. Stop it, or name another folder."
            ) from None
        if (folder / "lake").exists():
            console.print(f"Deleting the earlier demo in {folder}, to start anew.", soft_wrap=True)
        for made in ("airflow", "exports", "lake", "logbooks", "logs", "mail"):
            shutil.rmtree(folder / made, ignore_errors=True)
        yield


@contextmanager
def _step(title: str) -> Iterator[None]:
    started = time.monotonic()
    with console.status(title):
        yield
    console.print(f"{title} ({time.monotonic() - started:.0f} s)")


def _print_findings(config: Path, mailbox: Mailbox) -> None:
    report = config.with_name("report.html")
    with closing(Workspace.open(config)) as workspace:
        with workspace.db.read() as connection:
            found = incidents.read(connection)
        write_report(workspace, report)
    console.print()
    print_table(
        ("Plant", "Device", "Cause", "Severity", "From", "To", "Lost kWh"),
        (
            (
                *(one.plant, one.device, one.cause, one.severity),
                *(one.started_on, one.closed_on or "open", f"{one.lost_kwh:.0f}"),
            )
            for one in found
        ),
    )
    console.print(
        f"\nEmails: {len(mailbox.files)} in {mailbox.folder}"
        f"\nReport: {report}"
        f"\nNext:   {shlex.join([_command(), 'status', '--config', str(config)])}",
        soft_wrap=True,
    )


def _command() -> str:
    """Under `make demo`, heliowatch is not on the PATH."""
    return "heliowatch" if shutil.which("heliowatch") else sys.argv[0]


def _print_login(airflow: LocalAirflow) -> None:
    console.print(
        f"\nAirflow is at {airflow.url}; heliowatch is in its navigation."
        f"\nLog in as admin with the password {airflow.passwords['admin']}"
        "\nCtrl-C stops everything.\n",
        soft_wrap=True,
    )
