"""`heliowatch alerts`: try the routes, and look into the outbox."""

from typing import Annotated

import typer

from heliowatch.cli.options import Config
from heliowatch.util.errors import HeliowatchError

alerts = typer.Typer(
    help="Try the alert routes, and look into the outbox.",
    epilog="Example: heliowatch alerts test --config fleet.yaml",
    no_args_is_help=True,
)


def register(app: typer.Typer) -> None:
    app.add_typer(alerts, name="alerts")


@alerts.command("test", epilog="Example: heliowatch alerts test --config fleet.yaml --route 2")
def try_routes(
    config: Config,
    route: Annotated[
        int | None, typer.Option(min=1, help="Only this route of `alerts`, counted from 1.")
    ] = None,
) -> None:
    """Send a test message through each route. Exits with 1 if any fails."""
    from heliowatch.airflow.senders import senders
    from heliowatch.alerts.compose import trial
    from heliowatch.fleet import load_fleet
    from heliowatch.pipeline.delivery import page_address, send_now

    fleet = load_fleet(config)
    if not fleet.alerts:
        raise HeliowatchError(
            f"{config} has no routes. Add one: alerts: [{{channel: email, to: [ops@example.org]}}]"
        )
    if route and route > len(fleet.alerts):
        raise HeliowatchError(f"--route {route}: the last route in {config} is {len(fleet.alerts)}")
    page, failed = page_address(fleet), False
    for number, one in enumerate(fleet.alerts, 1):
        if route in (None, number):
            failures = send_now([one], senders(), trial(one.label, page)).failures
            failed |= bool(failures)
            print(
                f"{number}. failed: {failures[0]}" if failures else f"{number}. sent: {one.label}"
            )
    raise typer.Exit(failed)


@alerts.command("outbox", epilog="Example: heliowatch alerts outbox --config fleet.yaml")
def show_outbox(
    config: Config,
    discard: Annotated[
        int | None,
        typer.Option(min=1, max=2**31 - 1, help="First drop the message with this number, unsent."),
    ] = None,
) -> None:
    """List the messages that wait to be sent, and why. Exits with 1 if any does."""
    from heliowatch.airflow.workspace import open_workspace
    from heliowatch.pipeline import delivery

    workspace = open_workspace(config)
    if discard:
        delivery.discard(workspace, discard)
    waiting = delivery.waiting(workspace)
    for route, message in waiting:
        print(f"{message.id}. {message.subject}\n   {route.label}")
        print(
            f"   queued {message.queued_at:%Y-%m-%d %H:%M} UTC, {message.error or 'not yet tried'}"
        )
    if not waiting:
        print("No message is waiting.")
    raise typer.Exit(bool(waiting))
