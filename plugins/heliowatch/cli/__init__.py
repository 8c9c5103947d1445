"""The command line. Each module of `commands` adds its commands through `register(app)`."""

import importlib
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from heliowatch.cli import commands
from heliowatch.util.errors import HeliowatchError, Trouble


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Watch a fleet of solar plants for faults.",
        epilog="Example: heliowatch demo",
        callback=_general_options,
        no_args_is_help=True,
        add_completion=False,
        # The boxed help shows a type, <bool>, after every flag.
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    _keep_help_whole(app)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"heliowatch {version('heliowatch')}")
        raise typer.Exit


def _general_options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def _keep_help_whole(app: typer.Typer) -> None:
    """The list of commands would cut summaries short, and a wrapped example cannot be pasted."""
    for command in app.registered_commands:
        command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
        command.epilog = command.epilog and f"\b\n{command.epilog}"
    for group in app.registered_groups:
        if group.typer_instance:
            _keep_help_whole(group.typer_instance)


def main() -> None:
    try:
        build_app()()
    except (HeliowatchError, OSError) as error:
        print(f"heliowatch: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, Trouble | OSError) else 2)
