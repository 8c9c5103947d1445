import shlex

import pytest
import typer
from typer.testing import CliRunner

from heliowatch.cli import build_app


def paths(command, path=()):
    for name, child in getattr(command, "commands", {}).items():
        yield (*path, name)
        yield from paths(child, (*path, name))


@pytest.mark.parametrize("path", [(), *paths(typer.main.get_command(build_app()))], ids=" ".join)
def test_help_has_an_example_that_can_be_pasted(path, monkeypatch):
    monkeypatch.delenv("HELIOWATCH_CONFIG", raising=False)
    text = CliRunner().invoke(build_app(), [*path, "--help"]).stdout
    assert "<bool>" not in text and "list[" not in text
    example = text.partition("Example: ")[2].partition("\n")[0]
    program, *words = shlex.split(example.partition(" > ")[0])
    assert (program, *words[: len(path)]) == ("heliowatch", *path)
    command = typer.main.get_command(build_app())
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    command.make_context("heliowatch", words)  # Raises at an unknown, bad or missing option.


def test_the_list_of_commands_cuts_no_summary_short():
    text = CliRunner().invoke(build_app(), ["--help"]).stdout
    assert "..." not in text.partition("Commands:")[2]
    assert "what could not be assessed." in " ".join(text.split())
