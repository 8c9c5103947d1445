"""The templates, with the wording and chart geometry that they call."""

from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import jinja2

from heliowatch.charts import colours, maps, svg
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.domain.incidents import SEVERITIES
from heliowatch.reporting import statement
from heliowatch.util import wording
from heliowatch.web.forms.sent import Sent


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(now=datetime.now(UTC), **context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("heliowatch.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        say=wording,
        statement=statement,
        sent=Sent(),
        svg=svg,
        colours=colours,
        days=timedelta,
        CAUSES=CAUSES,
        SEVERITIES=SEVERITIES,
        SHADES=maps.SHADES,
    )
    return environment
