"""A YAML file as plain data in which every scalar is still the text that was typed.

YAML itself would make the number 1 of the id `01`, false of `no` and 1000 of `1e3`.
Only the models know which keys are numbers, so converting is left to them.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import yaml

from heliowatch.util.encoding import decode
from heliowatch.util.errors import HeliowatchError

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("null", "Null", "NULL", "~")
_DEEPEST = 50


@dataclass
class Document:
    path: Path
    root: yaml.Node
    _made: dict[int, Any] = field(default_factory=dict)

    def data(self) -> Any:
        return self._convert(self.root, 0)

    def line(self, place: Sequence[str | int]) -> int:
        """The line of the key at that place, or else of the nearest thing around it."""
        node, line = self.root, self.root.start_mark.line
        for step in place:
            if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
                node = node.value[step]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode):
                for key, value in node.value:
                    if key.value == step:
                        node, line = value, key.start_mark.line
                        break
        return line + 1

    def locate(self, place: Sequence[str | int]) -> tuple[str, tuple[str | int, ...]]:
        return f"{self.path}, line {self.line(place)}", tuple(place)

    def _convert(self, node: yaml.Node, depth: int) -> Any:
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value
        if depth > _DEEPEST:
            raise self._error(node, "this is nested too deeply, or holds an alias of itself")
        if id(node) not in self._made:  # an alias is converted once
            if isinstance(node, yaml.MappingNode):
                self._made[id(node)] = self._mapping(node, depth + 1)
            else:
                self._made[id(node)] = [self._convert(item, depth + 1) for item in node.value]
        return self._made[id(node)]

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        made: dict[str, Any] = {}
        keys: dict[str, yaml.Node] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "text that starts with { or [ must be in quotes")
            if key.value in keys:
                first = keys[key.value].start_mark.line + 1
                raise self._error(key, f"{key.value!r} is given twice, first in line {first}")
            keys[key.value] = key
            converted = self._convert(value, depth)
            if key.value == "<<":
                for shared in converted if isinstance(converted, list) else [converted]:
                    if not isinstance(shared, dict):
                        raise self._error(key, "<< takes an alias of keys and values")
                    made = shared | made
            elif key.value in ("id", "sensor", "device") and isinstance(converted, str):
                made[key.value] = unicodedata.normalize("NFC", converted)
            elif key.value == "previous_ids" and converted:
                made[key.value] = _composed(converted)
            elif key.value == "id" and converted is None:
                made["id"] = value.value
            # A key with nothing after it keeps its default. Within braces it is more often
            # the rest of `4,5`, which must not pass unseen.
            elif converted != "" or value.style or node.flow_style:
                made[key.value] = converted
        return made

    def _error(self, node: yaml.Node, problem: str) -> HeliowatchError:
        return HeliowatchError(f"{self.path}, line {node.start_mark.line + 1}: {problem}.")


def _composed(ids: Any) -> Any:
    """In the Unicode form that `id` had, or an accent would hide the history."""
    if isinstance(ids, list):
        return [*map(_composed, ids)]
    return unicodedata.normalize("NFC", ids) if isinstance(ids, str) else ids


def read_document(path: Path) -> Document:
    try:
        text, guessed = decode(path.read_bytes())
    except OSError as error:
        raise HeliowatchError(f"{path}: cannot be opened: {error.strerror}.") from None
    if guessed not in (None, "windows-1252"):
        raise HeliowatchError(
            f"{path}: is not UTF-8, and its code page is not known. Save it as UTF-8."
        )
    text = text.replace("\u00a0", " ")  # as copied from a web page
    try:
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        raise HeliowatchError(f"{path}{_explain(error, text)}") from None
    return Document(path, root or cast(yaml.Node, yaml.compose("{}", _LOADER)))


def _explain(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        odd = next((at for at, c in enumerate(text) if c < " " and c not in "\t\n"), 0)
        return f", line {text.count(chr(10), 0, odd) + 1}: holds a control character; remove it."
    number = error.problem_mark.line
    line = [*text.split("\n"), "", ""][number]
    hint = ""
    if "\t" in line:
        hint = " Indent with spaces, not tabs."
    elif line.startswith("```"):
        hint = " Remove the code fence."
    elif "\\" in line and '"' in line:
        hint = " Write a path with / or in single quotes."
    elif any(mark in line for mark in "*[{%@") or line.count(": ") > 1:
        hint = " Put text that holds * [ { or a colon in quotes."
    begun = error.context_mark
    since = f" ({error.context}, from line {begun.line + 1})" if begun and error.context else ""
    return f", line {number + 1}: not valid YAML: {error.problem}{since}.{hint}"
