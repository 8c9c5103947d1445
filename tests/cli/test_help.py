import pytest
import typer
from typer.testing import CliRunner

from heliowatch.cli import build_app


def paths(command, path=()):
    for name, child in getattr(command, "commands", {}).items():
        yield (*path, name)
        yield from paths(child, (*path, name))


@pytest.mark.parametrize("path", list(paths(typer.main.get_command(build_app()))), ids=" ".join)
def test_help_has_an_example_and_no_python_types(path):
    text = CliRunner().invoke(build_app(), [*path, "--help"]).stdout
    assert "heliowatch" in text.partition("Example")[2]
    assert "<bool>" not in text and "list[" not in text


def test_the_list_of_commands_cuts_no_summary_short():
    text = CliRunner().invoke(build_app(), ["--help"]).stdout
    assert "..." not in text.partition("Commands:")[2]
    assert "what could not be assessed." in " ".join(text.split())
