"""The parameters of a source's SQL."""

import re
from functools import lru_cache

PARAMETERS = ("plant", "start", "end")
_TOKEN = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/)|(?<![:\w]):(?P<name>[A-Za-z_]\w*)(?P<cast>::)?""",
    re.DOTALL,
)


@lru_cache(maxsize=256)
def bindable(sql: str) -> tuple[str, frozenset[str]]:
    """The statement as SQLAlchemy's `text` needs it, and the names of its parameters.

    `text` would take a colon within quotes or a comment for a parameter, and miss `:start::date`.
    """
    names = set()

    def rewrite(token: re.Match[str]) -> str:
        if token["text"]:
            return token["text"].replace(":", r"\:")
        names.add(token["name"])
        return f"(:{token['name']})::" if token["cast"] else token[0]

    return _TOKEN.sub(rewrite, sql).strip().rstrip(";"), frozenset(names)
