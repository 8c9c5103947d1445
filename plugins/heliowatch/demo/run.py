"""The demo, step by step."""

import fcntl
import shlex
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

from rich.console import Console

from heliowatch.airflow import BACKFILL, MONTHLY, NIGHTLY
from heliowatch.demo import fleet
from heliowatch.demo.local_airflow import LocalAirflow
from heliowatch.demo.mailbox import Mailbox
from heliowatch.demo.processes import Processes
from heliowatch.demo.steps import Step
from heliowatch.pipeline.calendar import DAY
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage.records import incidents
from heliowatch.util import wording
from heliowatch.util.errors import HeliowatchError, Trouble
from heliowatch.util.terminal import print_table
from heliowatch.web.report import write_report

_MARKER = ".heliowatch-demo"
_UI_PORT = 8080
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

console = Console(markup=False, highlight=False)


def run_demo(folder: Path, serve: bool) -> None:
    """With `serve`, a demo that has finished in `folder` is shown as it is."""
    # A closed terminal or a `kill` stops the servers as Ctrl-C does.
    for stop in _STOPS:
        signal.signal(stop, _interrupt)
    with _held(folder) as marker:
        stamp = f"heliowatch {version('heliowatch')}, finished up to "
        said = marker.read_text("utf-8")
        finished = serve and said.startswith(stamp)
        if finished:
            made = said.removeprefix(stamp)
            console.print(f"Using the demo that ends on {made}. `make demo` makes a new one.")
        else:
            _clear(folder)
        with Mailbox(folder / "mail") as mailbox, Processes(folder / "logs") as processes:
            config, last = folder / "fleet.yaml", fleet.yesterday()
            settings = {
                "HELIOWATCH_CONFIG": str(config),
                "AIRFLOW_CONN_SMTP_DEFAULT": mailbox.connection,
            }
            airflow = LocalAirflow(folder / "airflow", processes, settings, _UI_PORT * serve)
            if not finished:
                with Step(console, "Writing the fleet: one measured plant, four simulated"):
                    fleet.write_demo_fleet(folder, last)
            with Step(console, "Starting Airflow"):
                airflow.start()
            if not finished:
                if serve:
                    _print_login(airflow)
                _run_dags(airflow, last)
                marker.write_text(f"{stamp}{last}", "utf-8")
            _print_findings(config, mailbox)
            if serve:
                _print_login(airflow)
                with suppress(KeyboardInterrupt):
                    processes.wait_for("Ctrl-C", lambda: False, seconds=float("inf"))


def _run_dags(airflow: LocalAirflow, last: date) -> None:
    def backfill(plants: list[str], first: date, last: date) -> str:
        return airflow.trigger(BACKFILL, plants=plants, **{"from": str(first), "to": str(last)})

    def wait(step: Step, *runs: str) -> None:
        def ended() -> bool:
            states = [state for run in runs for _, state in airflow.tasks(run)]
            step.update(f"{states.count('success')} of {len(states)} tasks done")
            return all(airflow.api(run)["state"] in ("success", "failed") for run in runs)

        airflow.processes.wait_for("the DAG runs", ended)
        for run in runs:
            if airflow.finish(run) != "success":
                raise Trouble(f"{run} failed; see {airflow.home / 'logs'}")

    with Step(console, f"Running {BACKFILL} for the last two months, and August 2012") as step:
        season = backfill(fleet.SIMULATED, fleet.first_scan(last), last - DAY)
        wait(step, season, backfill([fleet.MEASURED], *fleet.MEASURED_MONTH))
    with Step(console, f"Running {NIGHTLY} for {last}, and {MONTHLY}") as step:
        # The measured plant's data ends in 2013, which would be a data gap tonight.
        night = airflow.trigger(NIGHTLY, day=str(last), plants=fleet.SIMULATED)
        months = last.replace(day=1) - DAY, fleet.MEASURED_MONTH[0]
        wait(step, night, *(airflow.trigger(MONTHLY, month=f"{one:%Y-%m}") for one in months))


def _interrupt(*_: object) -> None:
    # Under make the signal can come twice, and the second must not cut the clean-up short.
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def _held(folder: Path) -> Iterator[Path]:
    """Hold a folder that is new, empty or an earlier demo's, and give its marker file."""
    marker = folder / _MARKER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not marker.exists() and any(folder.iterdir()):
            raise HeliowatchError(f"{folder} holds other files. Name a new or empty folder.")
        lock = marker.open("a")
    except OSError as error:
        raise HeliowatchError(f"cannot use {folder} for the demo: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HeliowatchError(
                f"a demo is running in {folder}. Stop it, or name another folder."
            ) from None
        yield marker


def _clear(folder: Path) -> None:
    (folder / _MARKER).write_text("")
    if (folder / "lake").exists():
        console.print(f"Deleting the earlier demo in {folder}, to start anew.", soft_wrap=True)
    for made in ("airflow", "exports", "lake", "logbooks", "logs", "mail"):
        shutil.rmtree(folder / made, ignore_errors=True)


def _print_findings(config: Path, mailbox: Mailbox) -> None:
    report = config.with_name("report.html")
    with closing(Workspace.open(config)) as workspace:
        with workspace.db.read() as connection:
            found = incidents.read(connection)
        write_report(workspace, report)
    console.print()
    print_table(
        ("Plant", "Device", "Cause", "Severity", "From", "To", "Lost"),
        (
            (
                *(one.plant, one.device, one.cause, one.severity),
                *(one.started_on, one.closed_on or "open", wording.energy(one.lost_kwh)),
            )
            for one in found
        ),
    )
    console.print(
        f"\nEmails: {len(mailbox.files)} in {mailbox.folder}"
        f"\nReport: {report}"
        f"\nMonthly reports: {config.with_name('lake') / 'reports'}"
        f"\nNext: {shlex.join([_command(), 'status', '--config', str(config)])}",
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
