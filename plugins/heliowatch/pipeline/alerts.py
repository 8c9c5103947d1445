"""Queueing a night's messages: for each route, what differs from what it was last told."""

import io
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import sqlalchemy as sa

from heliowatch.alerts import compose
from heliowatch.alerts.case import IncidentCase
from heliowatch.alerts.changes import Change, as_told, compare, in_maintenance, wants
from heliowatch.alerts.compose import News
from heliowatch.alerts.message import Message
from heliowatch.charts.day import beyond_power, power
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery import destinations, encode, page_address, wait_for_lease
from heliowatch.pipeline.export import INCIDENT_COLUMNS, incident_rows, write_csv
from heliowatch.pipeline.views import incidents
from heliowatch.pipeline.views.day import load_day, telling_day
from heliowatch.pipeline.views.fleet import Standing, is_unwatched, standings
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox, tables
from heliowatch.storage.incidents import notice
from heliowatch.storage.outbox import Told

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
            seen = {case.id: as_told(case) for case in night.cases if case.id in night.fresh}
            outbox.remember(connection, outbox.SEEN, seen)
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
    cases: Sequence[IncidentCase]
    fresh: set[str]
    charts: dict[str, bytes | None] = field(default_factory=dict)

    @classmethod
    def read(cls, workspace: Workspace, routes: Collection[str], page: str) -> "_Night":
        candidates = outbox.may_be_news(routes)
        cases = incidents.cases(workspace, candidates)
        with workspace.db.read() as connection:
            ended = connection.scalars(
                sa.select(tables.incidents.c.id).where(outbox.fresh_ending())
            )
            fresh = set(ended) & {case.id for case in cases if case.state != "open"}
        return cls(workspace, page, standings(workspace), candidates, cases, fresh)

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
        for case in self.cases:
            before, wanted = beliefs.get(case.id), wants(routes, case)
            scanned = self.plants[case.plant].last_day or case.last_seen_on
            held = in_maintenance(self.workspace.fleet.maintenance, case, scanned)
            kind, after = compare(
                case, before, wanted=wanted, fresh=case.id in self.fresh, held=held
            )
            if after and after != before:
                draft.told[case.id] = after
            if kind:
                news.changes.append(Change(kind, case))
            elif digest and wanted and case.state == "open" and not (held or case.dismissed):
                news.still_open += [] if case.snoozed_until else [case]
        draft.unassessed = self._plant_news(news, routes, believed_unassessed, digest)
        if news or digest:
            message = compose.nightly(news, self.page)
            draft.subject, draft.body = message.subject, self._encode(routes[0], message)
        return draft

    def _plant_news(
        self, news: News, routes: Sequence[Route], believed: set[str], digest: bool
    ) -> set[str]:
        """Returns the plants that the route will then know as not assessed."""
        known = set()
        for name, standing in self.plants.items():
            if not any(route.covers(name, "data") for route in routes):
                continue
            day = standing.last_day or self.day
            planned = any(one.covers(name, "", day) for one in self.workspace.fleet.maintenance)
            if not is_unwatched(self.workspace, standing):
                news.assessed_again += [name] if name in believed else []
            elif name in believed or not planned:
                known.add(name)
                if digest or name not in believed:
                    news.unassessed[name] = standing.problem
        return known

    def _encode(self, route: Route, message: Message) -> bytes:
        if route.channel != "email":
            return encode(route, message)
        shown = [item.case for part in message.parts for item in part.items if item.in_full]
        charts = {case.id: chart for case in shown if case and (chart := self._chart(case))}
        listing = io.StringIO()
        if message.cases:
            write_csv(incident_rows(message.cases, self.workspace.fleet), INCIDENT_COLUMNS, listing)
        return encode(route, message, charts, listing.getvalue())

    def _chart(self, case: IncidentCase) -> bytes | None:
        from heliowatch.charts.png import png

        if case.id not in self.charts:
            self.charts[case.id] = None
            try:
                plant = self.workspace.plant(case.plant)
                day = load_day(self.workspace, plant, telling_day(self.workspace, case))
                chart = beyond_power(day.readings, case)
                chart = chart or power(day.readings, day.baselines, case.device)
                self.charts[case.id] = png(chart) if chart.drawn else None
            except Exception as error:  # A warning matters more than its picture.
                log.warning("Incident %s is sent without its chart: %r", case.id, error)
        return self.charts[case.id]
