"""Imports point one way; docs/architecture.md has the table."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import heliowatch

PACKAGE = Path(heliowatch.__file__).parent
ENTRY_POINTS = {"airflow", "api", "cli", "demo", "web"}
CORE = {"domain", "fleet", "util"}
PURE = {"detectors", "diagnosis", "domain", "expectation", "physics", "reporting"}


def imports():
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, file, name.name) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, file, f"{node.module}.{name.name}") for name in node.names)


# fleet.yaml is checked against the detectors' names, which loads none of them.
IMPORTS = [one for one in imports() if one[2] != "heliowatch.detectors.check_name"]
PARTS = {file.stem for file in PACKAGE.iterdir()}


def ours(parts):
    return [f"heliowatch.{part}" for part in parts]


@pytest.mark.parametrize(
    ("importers", "forbidden"),
    [
        pytest.param(PARTS - {"airflow"}, ["airflow"], id="only one entry point imports Airflow"),
        pytest.param(PARTS - ENTRY_POINTS, ours(ENTRY_POINTS), id="nothing imports an entry point"),
        pytest.param(
            PARTS - ENTRY_POINTS - {"pipeline"}, ours(["pipeline"]), id="only they run stages"
        ),
        pytest.param(CORE, ours(PARTS - CORE), id="the core types stand alone"),
        pytest.param({"domain", "util"}, ours(["fleet"]), id="the domain is below fleet.yaml"),
        pytest.param({"util"}, ours(["domain"]), id="the helpers know no domain"),
        pytest.param(
            PURE,
            [*ours(["storage", "ingest"]), "sqlalchemy", "fsspec", "pathlib", "time"],
            id="the methods touch no file, database or clock",
        ),
        pytest.param(PARTS, ["pickle", "joblib", "dill", "cloudpickle"], id="no pickles"),
    ],
)
def test_imports_point_one_way(importers, forbidden):
    assert importers <= PARTS
    wrong = [
        f"{file.relative_to(PACKAGE)} imports {name}"
        for part, file, name in IMPORTS
        if part in importers and any(f"{name}.".startswith(f"{module}.") for module in forbidden)
    ]
    assert wrong == []


def test_no_parts_import_each_other():
    needs = {part: set() for part in PARTS}
    for part, _, name in IMPORTS:
        if name.startswith("heliowatch."):
            needs[part] |= {name.split(".")[1]} - {part}
    assert set(TopologicalSorter(needs).static_order()) == PARTS
