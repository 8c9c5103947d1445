"""Reading fleet.yaml, with errors that name the line, the key, the value and the remedy."""

import gc
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from heliowatch.fleet.document import Document, read_document
from heliowatch.fleet.inventory import Gathered, Inventory
from heliowatch.fleet.settings import PART, Fleet
from heliowatch.util.errors import HeliowatchError
from heliowatch.util.secrets import masked_url
from heliowatch.util.section import suggest

log = logging.getLogger(__name__)

Model = TypeVar("Model", bound=BaseModel)
_MOST_ERRORS = 10
_EXPECTED = {
    "model_type": "should be keys with values, like {key: value}",
    "dict_type": "should be keys with values, like {key: value}",
    "list_type": "should be a list: [a, b], or lines that start with a dash",
    "string_type": "should be text; put it in quotes",
    "float_parsing": "should be a number, with a decimal point and no unit",
    "int_parsing": "should be a whole number",
    "bool_parsing": "should be true or false",
    "date_from_datetime_parsing": "should be a day, like 2024-05-31",
    "too_short": "should not be empty",
    "string_too_short": "should not be empty",
}


def load_fleet(path: str | Path) -> Fleet:
    path = Path(path)
    if not path.exists():
        raise HeliowatchError(
            f"{path}: no such file. Name the fleet with --config or HELIOWATCH_CONFIG, "
            "or write one with `heliowatch init FOLDER`."
        )
    # Every task parses the whole fleet, so this saves a quarter of a night of 10,000 inverters.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return _read(path)
    finally:
        if was_collecting:
            gc.enable()


def _read(path: Path) -> Fleet:
    document = read_document(path)
    data = document.data()
    keys = Inventory.model_fields.keys() & (data if isinstance(data, dict) else ())
    if not keys or not isinstance(plants := data.get("plants", []), list):
        return _fleet(path, data, document)
    inventory = validated(Inventory, {key: data[key] for key in keys}, document)
    stamps = inventory.stamps(path.resolve().parent)
    gathered = Gathered(document, inventory, plants)
    fleet = _fleet(path, data | {"plants": gathered.plants}, gathered)
    fleet._stamps = stamps
    return fleet


def _fleet(path: Path, data: Any, origin: Document | Gathered) -> Fleet:
    """Once a fleet has a store, a route or a window may name what has left, and stops nothing."""
    unknown_name = None
    try:
        fleet = validated(Fleet, data, origin)
    except HeliowatchError as error:
        fleet, unknown_name = validated(Fleet, data, origin, PART), error
    fleet._folder = path.resolve().parent
    if unknown_name:
        if not fleet.may_have_a_store():
            raise unknown_name
        log.warning("%s Correct or remove the name.", unknown_name)
    return fleet


def validated(
    model: type[Model],
    data: Any,
    origin: Document | Gathered | None = None,
    context: str | None = None,
) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    lines = []
    place: Sequence[str | int]
    for problem in _causes(problems)[:_MOST_ERRORS]:
        place, said = _explain(model, problem)
        where, place = origin.locate(place) if origin else ("", place)
        said += "." * (said[-1] not in ".?")
        key = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in place).lstrip(".")
        lines.append(": ".join(filter(None, [where, key, said])))
    more = len(problems) - _MOST_ERRORS
    raise HeliowatchError("\n".join(dict.fromkeys(lines)) + f"\n... and {more} more." * (more > 0))


def _causes(problems: Sequence[Any]) -> list[Any]:
    """Unknown keys first: a key that is missing is most often one of them, misspelt."""
    return sorted(problems, key=lambda problem: problem["type"] != "extra_forbidden")


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> tuple[list[str | int], str]:
    place = [step for step in problem["loc"] if step != "[key]"]
    kind, value = problem["type"], problem["input"]
    if kind == "missing":
        return place, "is required"
    if kind == "extra_forbidden":
        keys = _keys(model, place[:-1])
        if value == "":
            return (
                place,
                "unknown key. Within braces a comma ends a value: write 4.5, or use quotes",
            )
        near = suggest(str(place[-1]), keys) or f" Use one of {', '.join(keys)}."
        return place, f"unknown key.{near}"
    said = _EXPECTED.get(kind) or re.sub("^(Value error, |Input |String )", "", problem["msg"])
    if kind == "literal_error":
        choices = re.findall("'(.+?)'", problem["ctx"]["expected"])
        said += f".{suggest(str(value), choices)}"
    # A check across sections begins its message with the place that it is about.
    if inner := re.match(r"(\w+(?:\[\d+\])?(?:\.\w+)*): (.*)", said, re.DOTALL):
        steps = [int(s) if s.isdigit() else s for s in re.findall(r"\w+", inner[1])]
        if steps[0] in _keys(model, place):
            place, said = place + steps, inner[2]
    if isinstance(value, dict | list) or place[:1] == ["database"]:
        return place, said
    shown = "nothing" if value is None else repr(masked_url(str(value))[:80])
    return place, f"{shown} {said}" if said.startswith("should") else f"{shown}: {said}"


def _keys(model: type[BaseModel], place: Sequence[str | int]) -> list[str]:
    for step in place:
        if step in model.model_fields:
            model = next(_models(model.model_fields[str(step)].annotation), model)
    return list(model.model_fields)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models(part)
