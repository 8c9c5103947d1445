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
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    try:
        build_app()()
    except HeliowatchError as error:
        print(f"heliowatch: {error}", file=sys.stderr)
        sys.exit(2)
