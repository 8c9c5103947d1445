"""The parameters of a source's SQL."""

import re
from functools import lru_cache

PARAMETERS = ("plant", "start", "end")
_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/)|(?<![:\w]):(?P<name>[A-Za-z_]\w*)(?P<cast>::)?""",
    re.DOTALL,
)


@lru_cache(maxsize=256)
def parameters_in(sql: str) -> frozenset[str]:
    """A colon within quotes, a comment or a cast starts none."""
    return frozenset(token["name"] for token in _TOKEN.finditer(sql) if token["name"])


def with_markers(sql: str, marker: str, double_percents: bool) -> tuple[str, list[str]]:
    """The statement as a driver needs it, and the name of the parameter at each marker.

    `marker` may hold {name} or {number}. A driver reads % only in a statement with parameters.
    """
    names = []

    def rewrite(token: re.Match[str]) -> str:
        if token["text"]:
            return token["text"]
        names.append(token["name"])
        own = marker.format(name=token["name"], number=len(names))
        return f"({own})::" if token["cast"] else own

    sql = sql.replace("%", "%%") if double_percents and parameters_in(sql) else sql
    return _TOKEN.sub(rewrite, sql).strip().rstrip(";"), names
