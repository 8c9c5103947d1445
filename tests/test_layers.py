"""Imports point one way; docs/architecture.md has the table."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import heliowatch

PACKAGE = Path(heliowatch.__file__).parent
LAYERS = [
    {"airflow", "cli", "web", "api", "demo"},
    {"pipeline"},
    {"alerts", "charts", "reporting"},
    {"storage"},
    {"upgrade"},
    {"diagnosis"},
    {"detectors"},
    {"expectation"},
    {"quality"},
    {"simulation"},
    {"logbook"},
    {"sources"},
    {"ingest"},
    {"evaluation", "physics"},
    {"fleet"},
    {"domain"},
    {"util"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
PURE = {"detectors", "diagnosis", "domain", "expectation", "physics", "reporting"}
MODULES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
    if file != PACKAGE / "__init__.py"
}


def imported_by(file):
    """Also within functions, and for type checking only."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            for name in node.names:
                inner = f"{node.module}.{name.name}"
                yield inner if inner in MODULES else node.module


def part_of(module):
    return module.split(".")[1]


IMPORTS = [(module, name) for module, file in MODULES.items() for name in imported_by(file)]
OURS = [(module, name) for module, name in IMPORTS if name in MODULES]


def test_every_package_has_a_layer():
    assert set(map(part_of, MODULES)) == set(DEPTH)


def test_imports_point_down_the_layers():
    assert [pair for pair in OURS if DEPTH[part_of(pair[0])] > DEPTH[part_of(pair[1])]] == []


def test_features_read_no_incident():
    features = [pair for pair in OURS if ".diagnosis.features" in pair[0]]
    assert features
    assert [
        pair for pair in features if ".diagnosis.incidents" in pair[1] or ".decide" in pair[1]
    ] == []


@pytest.mark.parametrize("unit", [part_of, str], ids=["packages", "modules"])
def test_there_is_no_cycle(unit):
    order = TopologicalSorter()
    for module, name in OURS:
        order.add(unit(module), *{unit(name)} - {unit(module)})
    order.prepare()  # Raises an error that names the cycle.


@pytest.mark.parametrize(
    ("importers", "forbidden"),
    [
        pytest.param(set(DEPTH) - {"airflow"}, ["airflow"], id="one entry point imports Airflow"),
        pytest.param(
            PURE,
            ["heliowatch.storage", "heliowatch.ingest", "sqlalchemy", "fsspec", "pathlib", "time"],
            id="the methods touch no file, database or clock",
        ),
        pytest.param(set(DEPTH), ["pickle", "joblib", "dill", "cloudpickle"], id="no pickles"),
    ],
)
def test_libraries_stay_where_they_belong(importers, forbidden):
    wrong = [
        f"{module} imports {name}"
        for module, name in IMPORTS
        if part_of(module) in importers and any(f"{name}.".startswith(f"{f}.") for f in forbidden)
    ]
    assert wrong == []
