"""Queueing a night's messages: for each route, what differs from what it was last told."""

import io
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import sqlalchemy as sa

from heliowatch.alerts import compose, webhook
from heliowatch.alerts.changes import Change, as_told, compare, in_maintenance, wants
from heliowatch.alerts.compose import News
from heliowatch.alerts.message import Message
from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery import destinations, encode, page_address, wait_for_lease
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.fleet import Standing, is_unwatched, standings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox, tables
from heliowatch.storage.outbox import Told
from heliowatch.storage.records.incidents import notice

log = logging.getLogger(__name__)


def queue_messages(workspace: Workspace, airflow_url: str | None = None) -> int:
    """At most one message a route; returns how many. A second call finds nothing new.

    Only a nightly run calls this, which is why replays and backfills send nothing.
    """
    routes = destinations(workspace.fleet.alerts)
    with wait_for_lease(workspace, "queue") as lease:
        night = _Night.read(workspace, routes, page_address(workspace.fleet, airflow_url))
        drafts = {key: night.draft(key, same) for key, same in routes.items()}
        # One transaction: a route is remembered as told if and only if its message waits.
        with lease.write() as connection:
            for key, draft in drafts.items():
                outbox.remember(connection, key, draft.told)
                outbox.remember_unassessed(connection, key, draft.unassessed)
                notice(connection, list(draft.told))
                if draft.body:
                    outbox.add(connection, key, night.occasion, draft.subject, draft.body)
            outbox.remember(connection, outbox.SEEN, night.fresh)
    return sum(bool(draft.body) for draft in drafts.values())


@dataclass
class _Draft:
    told: dict[str, Told] = field(default_factory=dict)
    unassessed: set[str] = field(default_factory=set)
    subject: str = ""
    body: bytes = b""


@dataclass
class _Night:
    workspace: Workspace
    page: str
    plants: Mapping[str, Standing]
    candidates: sa.ColumnElement[bool]
    incidents: Sequence[ShownIncident]
    fresh: dict[str, Told]
    """The incidents that a nightly scan has ended since messages were last queued."""
    charts: dict[str, bytes | None] = field(default_factory=dict)

    @classmethod
    def read(cls, workspace: Workspace, routes: Collection[str], page: str) -> "_Night":
        candidates = outbox.may_be_news(routes)
        found = incidents.find(workspace, candidates)
        query = sa.select(tables.incidents.c.id).where(outbox.fresh_ending())
        with workspace.db.read() as connection:
            ended = set(connection.scalars(query))
        fresh = {one.id: as_told(one) for one in found if one.id in ended and one.state != "open"}
        return cls(workspace, page, standings(workspace), candidates, found, fresh)

    @property
    def day(self) -> date:
        days = (standing.last_day for standing in self.plants.values())
        return max(filter(None, days), default=incidents.today())

    @property
    def occasion(self) -> str:
        return f"night {self.day}"

    def draft(self, key: str, routes: Sequence[Route]) -> _Draft:
        with self.workspace.db.read() as connection:
            beliefs = outbox.beliefs(connection, key, self.candidates)
            believed_unassessed = outbox.believed_unassessed(connection, key)
            written = outbox.has(connection, key, self.occasion)
        digest = any(route.digest for route in routes) and not written
        news, draft = News(self.day), _Draft()
        for incident in self.incidents:
            before, wanted = beliefs.get(incident.id), wants(routes, incident)
            scanned = incident.scanned_to or incident.last_seen_on
            held = in_maintenance(self.workspace.fleet.maintenance, incident, scanned)
            kind, after = compare(
                incident, before, wanted=wanted, fresh=incident.id in self.fresh, held=held
            )
            if after and after != before:
                draft.told[incident.id] = after
            if kind:
                news.changes.append(Change(kind, incident))
            elif digest and wanted and incident.needs_attention and not held:
                news.still_open.append(incident)
        draft.unassessed = self._plant_news(news, routes, believed_unassessed, digest)
        if news or digest:
            message = compose.nightly(news, self.page)
            draft.subject, draft.body = message.subject, self._encode(routes[0], message, news)
        return draft

    def _plant_news(
        self, news: News, routes: Sequence[Route], believed: set[str], digest: bool
    ) -> set[str]:
        """Returns the plants that the route will then know as not assessed."""
        known = set()
        # A data gap of the whole plant already says that it is not assessed, or is again.
        told = [*(change.incident for change in news.changes), *news.still_open]
        gaps = {(one.plant, one.state) for one in told if self._is_plants_gap(one)}
        for name, standing in self.plants.items():
            if not any(route.covers(name, "data") for route in routes):
                continue
            day = standing.last_day or self.day
            planned = any(one.covers(name, "", day) for one in self.workspace.fleet.maintenance)
            if not is_unwatched(self.workspace, standing):
                if name in believed and (name, "closed") not in gaps:
                    news.assessed_again.append(name)
            elif name in believed or not planned:
                known.add(name)
                said = (name, "open") in gaps and not standing.failures
                if (digest or name not in believed) and not said:
                    news.unassessed[name] = standing.problem
        return known

    def _is_plants_gap(self, incident: ShownIncident) -> bool:
        inverters = list(self.workspace.plant(incident.plant).inverter_ids)
        whole = not incident.device or inverters == [incident.device]
        return incident.cause == "data_gap" and whole

    def _encode(self, route: Route, message: Message, news: News) -> bytes:
        if route.channel == "webhook":
            return encode(route, message, events=webhook.nightly_events(news, self.page))
        if route.channel != "email":
            return encode(route, message)
        shown = [item.incident for part in message.parts for item in part.items if item.in_full]
        charts = {one.id: chart for one in shown if one and (chart := self._chart(one))}
        listing = io.StringIO()
        if message.incidents:
            from heliowatch.pipeline.queries.export import (
                INCIDENT_COLUMNS,
                incident_rows,
                write_csv,
            )

            rows = incident_rows(message.incidents, self.workspace.fleet)
            write_csv(rows, INCIDENT_COLUMNS, listing)
        return encode(route, message, charts, listing.getvalue())

    def _chart(self, incident: ShownIncident) -> bytes | None:
        if incident.id not in self.charts:
            try:
                self.charts[incident.id] = _picture(self.workspace, incident)
            except Exception as error:  # A warning matters more than its picture.
                log.warning("Incident %s is sent without its chart: %r", incident.id, error)
                self.charts[incident.id] = None
        return self.charts[incident.id]


def _picture(workspace: Workspace, incident: ShownIncident) -> bytes | None:
    """None where nothing was measured: at a glance, what was expected passes for healthy output."""
    # These load pvlib and matplotlib, which a night without an email does not need.
    from heliowatch.charts.day import MEASURED, beyond_power, power
    from heliowatch.charts.png import png
    from heliowatch.pipeline.queries.day import load_day, telling_day

    day = load_day(workspace, workspace.plant(incident.plant), telling_day(workspace, incident))
    chart = beyond_power(day.readings, incident)
    if chart is None:
        chart = power(day.readings, day.baselines, incident.device)
        if MEASURED not in (layer.label for layer in chart.drawn):
            return None
    return png(chart)
