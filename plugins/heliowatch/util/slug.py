"""Name a folder or a file after a user's text."""

import hashlib
import re
from functools import lru_cache


@lru_cache(maxsize=1024)
def slug(name: str) -> str:
    """A user's text as one safe path component; the digest keeps look-alike names apart."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-")
    digest = hashlib.sha256(name.encode()).hexdigest()[:10]
    return f"{readable}-{digest}" if readable else digest
