"""Who is logged in, and for which fleet."""

from dataclasses import dataclass


@dataclass(frozen=True)
class User:
    name: str
    may_write: bool
    fleet: str = ""
    """The id of the nightly DAG of the fleet that the request is for."""
    config: str | None = None
    """That fleet's fleet.yaml, unless it is the default one."""
    fleets: tuple[str, ...] = ()
    """All that the user may see."""
