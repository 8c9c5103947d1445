"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[
    Path, typer.Option("--config", envvar="HELIOWATCH_CONFIG", help="The fleet.yaml to use.")
]
