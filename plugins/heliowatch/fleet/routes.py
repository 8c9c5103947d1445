"""Who is told of what."""

from typing import Literal

from pydantic import Field

from heliowatch.fleet.section import Section


class Route(Section):
    channel: Literal["email", "slack"]
    to: list[str] = []
    conn_id: str | None = None
    min_severity: int = Field(1, ge=1, le=4)
