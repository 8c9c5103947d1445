"""What programs may rely on. A line of public_surface.txt is never removed once released.

After adding to it, or changing a fleet.yaml key: python -m tests.test_public_surface
"""

import inspect
import json
from importlib.util import find_spec
from pathlib import Path

import typer

from heliowatch import airflow, api
from heliowatch.airflow import callbacks, dags, operators
from heliowatch.cli import build_app
from heliowatch.detectors import NAMES
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.signals import SIGNALS
from heliowatch.fleet import Fleet
from heliowatch.pipeline.ledger.views import VIEWS
from heliowatch.pipeline.queries import export
from heliowatch.pipeline.queries.months import MONTH_COLUMNS
from heliowatch.pipeline.queries.visits import VISIT_COLUMNS
from heliowatch.web import api as rest
from heliowatch.web import pages, schemas
from heliowatch.web.forms import routes as forms
from heliowatch.web.inputs import NewExclusion, NewReport, NewVerdict
from heliowatch.web.measurements import Push, Sample

PINNED = Path(__file__).with_name("public_surface.txt")
RELEASED = PINNED.with_name("public_surface_1.0.0.txt")
DOCS = Path(__file__).parents[1] / "docs"


def commands(command, path="heliowatch"):
    yield f"command {path}"
    for parameter in command.params:
        for flag in [*parameter.opts, *parameter.secondary_opts]:
            yield f"command {path} {flag}"
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def keys():
    schema = Fleet.model_json_schema()
    for section in [schema, *schema["$defs"].values()]:
        yield from ((section["title"], key) for key in section.get("properties", {}))


def callables():
    factories = [dags.nightly_dag, dags.retrain_dag, dags.backfill_dag, dags.monthly_dag]
    factories.append(dags.watch_dag)
    for one in [*factories, callbacks.report_failure, callbacks.send_outbox]:
        yield one.__module__, one
    for module in (api, operators):
        yield from ((module.__name__, getattr(module, name)) for name in module.__all__)


def rest_names():
    """The REST API's query parameters, and the fields of what it takes and answers."""
    for route in rest.router.routes:
        for parameter in route.dependant.query_params:
            names = parameter.field_info.annotation.model_fields
            yield from (f"route GET {route.path} {name}" for name in names)
    answers = [one for one in schemas.Answer.__subclasses__() if "[" not in one.__name__]
    for model in [*answers, NewVerdict, NewExclusion, NewReport, Push, Sample]:
        yield from (f"field {model.__name__}.{name}" for name in model.model_fields)


def surface():
    yield from rest_names()
    yield from commands(typer.main.get_command(build_app()))
    yield from (f"key {section}.{key}" for section, key in keys())
    for module, one in callables():
        yield f"python {module}.{one.__name__}"
        if inspect.isfunction(one) or one in (api.Model, api.Scores):
            arguments = inspect.signature(one).parameters
            yield from (f"python {module}.{one.__name__} {name}" for name in arguments)
    for one in (operators.PlanShardsOperator, operators.IngestOperator):
        arguments = inspect.signature(one.__init__).parameters.keys() - {"self", "kwargs"}
        yield from (f"python {operators.__name__}.{one.__name__} {name}" for name in arguments)
    for route in [*rest.router.routes, *pages.router.routes, *forms.router.routes]:
        yield from (f"route {method} {route.path}" for method in route.methods)
    names = {
        "dag": [airflow.NIGHTLY, airflow.RETRAIN, airflow.BACKFILL, airflow.MONTHLY, airflow.WATCH],
        "asset": [dags.SCANNED.name],
        "python": [find_spec("heliowatch.airflow.preload").name],
        "detector": NAMES,
        "cause": CAUSES,
        "signal": SIGNALS,
        "column incidents": export.INCIDENT_COLUMNS,
        "column days": export.DAY_COLUMNS,
        "column scores": export.SCORE_COLUMNS,
        "column visits": VISIT_COLUMNS,
        **{f"column {name}": query.selected_columns.keys() for name, query in VIEWS.items()},
        "column months": MONTH_COLUMNS,
        "column degradation": export.DEGRADATION_COLUMNS,
    }
    yield from (f"{kind} {name}" for kind, listed in names.items() for name in listed)


def test_public_surface_is_as_pinned():
    assert sorted(set(surface())) == PINNED.read_text().splitlines()


def test_nothing_of_release_1_0_0_is_gone():
    assert set(RELEASED.read_text().splitlines()) - set(surface()) == set()


def test_json_schema_is_current():
    assert json.loads((DOCS / "fleet.schema.json").read_text("utf-8")) == Fleet.model_json_schema()


def test_every_key_is_in_the_manual():
    manual = (DOCS / "configuration.md").read_text("utf-8")
    assert [key for _, key in keys() if f"`{key}`" not in manual] == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(set(surface()))))
    schema = json.dumps(Fleet.model_json_schema(), indent=2)
    (DOCS / "fleet.schema.json").write_text(f"{schema}\n")
