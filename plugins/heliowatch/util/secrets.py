"""Keep passwords, keys and tokens out of text that is stored or shown."""

import re
from collections.abc import Iterable, Iterator, Mapping
from urllib.parse import quote, quote_plus, unquote

MASK = "***"
# A password may hold @ and /. After host:port/, an @ that no host's name follows is the path's.
_LOGIN = re.compile(r"://([^:/]*):(?!\d+/.*@(?:\d+/|[^/]*\*)[^@]*$)(.*)@", re.DOTALL)
_PORT = re.compile(r"://([^:/]*):\d{1,5}/")
"""A host and its port, or else a user and a password that starts with digits and a slash."""
_LATER_PORT = re.compile(r"@[\w.-]+:\d+/")
_QUERY_VALUE = re.compile(r"(?<=[?&])([\w.-]+=)([^&]+)")
_SECRET_NAME = re.compile(r"(?i)pass|pwd|secret|token|key|sig|credential|auth|connection_string")
_SHORTEST = 4
"""Masking a shorter value would only garble the text."""


def split_login(url: str) -> tuple[str, str | None, str | None]:
    """A URL without its user and password, and those two."""
    login, port = _LOGIN.search(url), _PORT.search(url)
    is_host = port and ("." in port[1] or port[1] == "localhost") and not _LATER_PORT.search(url)
    if login and not (is_host and port and port.start() == login.start()):
        return url.replace(login[0], "://", 1), unquote(login[1]), unquote(login[2])
    return url, None, None


def masked_url(url: str, is_reached: bool = False) -> str:
    """A path or URL without its password and without the values of its query.

    What may be a password or a port is masked, unless a server `is_reached` at that port.
    """
    if "://" not in url:
        return url
    if split_login(url)[2] is None:  # Any @ may be within a value.
        url = _QUERY_VALUE.sub(rf"\1{MASK}", url)
    if not (is_reached and _PORT.match(url, url.index("://"))):
        url = _LOGIN.sub(rf"://\1:{MASK}@", url)
    return _QUERY_VALUE.sub(rf"\1{MASK}", url)


def secrets_in_url(url: str) -> list[str]:
    login = _LOGIN.search(url)
    found = [login[2]] if login else []
    found += [value for _, value in _QUERY_VALUE.findall(url)] if "://" in url else []
    return [*found, *map(unquote, found)]


def secrets_in_options(options: Mapping[str, object], secret: bool = False) -> Iterator[str]:
    """The values under names such as `password` or `api_key`, at any depth."""
    for name, value in options.items():
        named = secret or bool(_SECRET_NAME.search(str(name)))
        if isinstance(value, Mapping):
            yield from secrets_in_options(value, named)
        elif isinstance(value, str):
            yield from [value] if named else secrets_in_url(value)


def masked(text: str, secrets: Iterable[str]) -> str:
    """`text` without the secrets, whether they stand plainly, in a URL or in a `repr`."""
    forms = {
        form
        for secret in secrets
        if len(secret) >= _SHORTEST
        for form in (secret, quote(secret, safe=""), quote_plus(secret), repr(secret)[1:-1])
    }
    for form in sorted(forms, key=len, reverse=True):
        text = text.replace(form, MASK)
    return text
