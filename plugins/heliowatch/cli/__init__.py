"""The command line. Each module of `commands` adds its commands through `register(app)`."""

import importlib
import pkgutil
import sys

import typer

from heliowatch.cli import commands
from heliowatch.errors import HeliowatchError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Watch a fleet of solar plants for faults.",
        no_args_is_help=True,
        add_completion=False,
        # The boxed help shows a type, <bool>, after every flag.
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    _keep_summaries_whole(app)
    return app


def _keep_summaries_whole(app: typer.Typer) -> None:
    """The list of commands would cut each one's first line short."""
    for command in app.registered_commands:
        command.short_help = (command.callback.__doc__ or "").partition("\n")[0]
    for group in app.registered_groups:
        if group.typer_instance:
            _keep_summaries_whole(group.typer_instance)


def main() -> None:
    try:
        build_app()()
    except HeliowatchError as error:
        print(f"heliowatch: {error}", file=sys.stderr)
        sys.exit(2)
