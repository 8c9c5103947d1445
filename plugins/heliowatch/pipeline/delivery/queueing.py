"""Queueing a night's messages: for each route, what differs from what it was last notified."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import sqlalchemy as sa

from heliowatch.alerts import compose, webhook
from heliowatch.alerts.changes import Change, as_notified, compare, in_maintenance, wants
from heliowatch.alerts.compose import News
from heliowatch.alerts.message import Message
from heliowatch.alerts.shown import ShownIncident
from heliowatch.fleet import Route
from heliowatch.pipeline.delivery import destinations, encode, page_address, wait_for_lease
from heliowatch.pipeline.delivery.channels import queue_once
from heliowatch.pipeline.delivery.notices import SharedGaps, weekly_visits
from heliowatch.pipeline.delivery.recipients import predecessor
from heliowatch.pipeline.delivery.unscanned import (
    describe_missed,
    describe_stale,
    fail_unscanned,
    stale_days,
)
from heliowatch.pipeline.queries import incidents
from heliowatch.pipeline.queries.departures import by_plant, departures
from heliowatch.pipeline.queries.fleet import Standing, is_unwatched, standings
from heliowatch.pipeline.queries.source_gaps import is_plants_gap
from heliowatch.pipeline.workspace import Workspace
from heliowatch.storage import outbox, tables
from heliowatch.storage.outbox import Told
from heliowatch.storage.records import manifest, watched
from heliowatch.storage.records.incidents import notice
from heliowatch.util.watchdog import Watchdog

log = logging.getLogger(__name__)

_CHART_SECONDS = 60
_NO_SUCH_PLANT = (
    "This route names a plant that is not in the fleet and has no scanned day. Correct the route's "
    "`plants` in fleet.yaml."
)


def queue_messages(
    workspace: Workspace, airflow_url: str | None = None, due: Mapping[str, date] | None = None
) -> int:
    """At most one message a recipient; returns how many. A second call finds nothing new.

    `due` has the day up to which this run was to scan each plant by now. Only a nightly run calls
    this, which is why replays and backfills send nothing.
    """
    routes, page = destinations(workspace.fleet.alerts), page_address(workspace.fleet, airflow_url)
    with (
        wait_for_lease(workspace, "queue") as lease,
        Watchdog(min(workspace.fleet.plant_timeout_seconds, _CHART_SECONDS)) as watchdog,
    ):
        fail_unscanned(workspace, due or {})
        night = _Night(workspace, routes, page, due or {}, watchdog)
        drafts = {key: night.drafts(key, same) for key, same in routes.items()}
        weekly = weekly_visits(workspace, night.day, page)
        # One transaction: a route is remembered as notified if and only if its message waits.
        with lease.write() as connection:
            for key, own in drafts.items():
                if before := night.predecessors.get(key):
                    outbox.inherit(connection, key, before)
                for draft in own:
                    outbox.remember(connection, key, draft.notified)
                    outbox.remember_unassessed(connection, key, draft.unassessed)
                    notice(connection, list(draft.notified))
                    if draft.body:
                        outbox.add(connection, key, night.occasion, draft.subject, draft.body)
            notices = sum(queue_once(connection, *one) for one in [*night.gaps.notices, *weekly])
            outbox.remember(connection, outbox.SEEN, night.fresh)
            outbox.remember_routes(connection, routes)
            watched.record(connection, night.departures.unnotified, has_left=True)
            watched.record(connection, night.departures.returned, has_left=False)
            watched.forget(connection, night.departures.renamed)
            watched.mark_notified(connection, night.spells)
            manifest.mark_notified(connection, night.stale)
    return notices + sum(bool(draft.body) for own in drafts.values() for draft in own)


def queue_early_messages(workspace: Workspace, airflow_url: str | None = None) -> int:
    """The same for what the hourly watch has found. All else is left to the night."""
    routes, page = destinations(workspace.fleet.alerts), page_address(workspace.fleet, airflow_url)
    column, count = tables.incidents.c, 0
    with wait_for_lease(workspace, "queue") as lease:
        with workspace.db.read() as connection:
            former = outbox.last_routes(connection)
        # The night hands a changed route the memory of its predecessor.
        keys = {key: key for key in routes} | _predecessors(routes, former)
        early = column.provisional & ~column.withdrawn | column.restored_on.is_not(None)
        chosen = early & outbox.may_be_news(keys.values())
        found = [
            one for one in incidents.find(workspace, chosen) if one.provisional or one.is_restored
        ]
        gaps = SharedGaps(workspace, found, page)
        with lease.write() as connection:
            for key, same in routes.items():
                beliefs, news = outbox.beliefs(connection, keys[key], chosen), News(date.min)
                # An incident that only the night knows of is the night's to announce.
                own = [one for one in found if one.provisional or one.id in beliefs]
                notified = _compare(workspace, own, beliefs, same, gaps, news)
                outbox.remember(connection, keys[key], notified)
                if news:
                    changed = [change.incident for change in news.changes]
                    news.day = max(one.restored_on or one.last_seen_on for one in changed)
                    news.is_early, count = True, count + 1
                    message = compose.nightly(news, page)
                    body = encode(same[0], message, events=webhook.nightly_events(news, page))
                    outbox.add(connection, key, f"watch {news.day}", message.subject, body)
            return count + sum(queue_once(connection, *one) for one in gaps.notices)


def _predecessors(
    routes: Mapping[str, Sequence[Route]], last_routes: Mapping[str, Sequence[Route]]
) -> dict[str, str]:
    former = {key: same for key, same in last_routes.items() if key not in routes}
    return {
        key: before
        for key, (route, *_) in routes.items()
        if key not in last_routes and (before := predecessor(route, former))
    }


def _compare(
    workspace: Workspace,
    found: Sequence[ShownIncident],
    beliefs: Mapping[str, Told],
    routes: Sequence[Route],
    gaps: SharedGaps,
    news: News,
    fresh: Collection[str] = (),
    digest: bool = False,
) -> dict[str, Told]:
    """Adds to `news` what differs from the beliefs, and returns the beliefs that this changes."""
    notified = {}
    for incident in found:
        before = beliefs.get(incident.id)
        wanted = wants(routes, incident) and incident.id not in gaps.incidents
        scanned = max(incident.scanned_to or date.min, incident.last_seen_on)
        held = in_maintenance(workspace.fleet.maintenance, incident, scanned)
        kind, after = compare(
            incident, before, wanted=wanted, fresh=incident.id in fresh, held=held
        )
        if after and after != before:
            notified[incident.id] = after
        if kind:
            news.changes.append(Change(kind, incident))
        elif digest and wanted and incident.needs_attention and not held:
            news.still_open.append(incident)
    return notified


@dataclass
class _Draft:
    notified: dict[str, Told] = field(default_factory=dict)
    unassessed: set[str] = field(default_factory=set)
    subject: str = ""
    body: bytes = b""


class _Night:
    def __init__(
        self,
        workspace: Workspace,
        routes: Mapping[str, Sequence[Route]],
        page: str,
        due: Mapping[str, date],
        watchdog: Watchdog,
    ) -> None:
        self.workspace, self.page, self.due, self.watchdog = workspace, page, due, watchdog
        self.plants, self.departures = standings(workspace), departures(workspace)
        query = sa.select(tables.incidents.c.id).where(outbox.fresh_ending())
        with workspace.db.read() as connection:
            self.last_routes = outbox.last_routes(connection)
            self.spells = [
                one for one in watched.missed_unnotified(connection) if one.plant in self.plants
            ]
            ended = set(connection.scalars(query))
        self.predecessors = _predecessors(routes, self.last_routes)
        self.candidates = outbox.may_be_news([*routes, *self.predecessors.values()])
        found, gone = incidents.find(workspace, self.candidates), set(self.departures.gone)
        # Nothing is known of an inverter that has left, least of all that it was repaired.
        self.incidents = [one for one in found if (one.plant, one.device) not in gone]
        self.gaps = SharedGaps(workspace, self.incidents, page)
        self.fresh = {
            one.id: as_notified(one) for one in found if one.id in ended and one.state != "open"
        }
        """The incidents that a nightly scan has ended since messages were last queued."""
        self.left = by_plant(workspace, self.departures.unnotified)
        self.stale = stale_days(workspace, self.plants)
        self.beyond_reach = describe_missed(workspace, self.spells), describe_stale(self.stale)
        days = [*(standing.last_day for standing in self.plants.values()), *due.values()]
        self.day = max(filter(None, days), default=incidents.today())
        self.occasion = f"night {self.day}"
        self.labels = {plant.id: plant.label for plant in workspace.fleet.plants}
        self.charts: dict[str, bytes | None] = {}

    def drafts(self, key: str, routes: Sequence[Route]) -> list[_Draft]:
        """One, except that recipients who were just added get their own, with all that is open."""
        if not (before := self.predecessors.get(key)):
            return [self._draft(key, routes, routes[0])]
        route, known = routes[0], self.last_routes[before][0].to
        added = [address for address in route.to if address not in known]
        kept = [address for address in route.to if address in known]
        return [
            self._draft(memory, routes, route.model_copy(update={"to": to}))
            for memory, to in ((None, added), (before, kept))
            if to
        ]

    def _draft(self, key: str | None, routes: Sequence[Route], addressed: Route) -> _Draft:
        """What differs from the beliefs under `key`; with None, from knowing nothing."""
        beliefs, believed_unassessed, written = {}, set(), False
        if key:
            with self.workspace.db.read() as connection:
                beliefs = outbox.beliefs(connection, key, self.candidates)
                believed_unassessed = outbox.believed_unassessed(connection, key)
                written = outbox.has(connection, key, self.occasion)
        digest = any(route.digest for route in routes) and not written
        news, draft = News(self.day, labels=self.labels), _Draft()
        draft.notified = _compare(
            self.workspace, self.incidents, beliefs, routes, self.gaps, news, self.fresh, digest
        )
        # A route may have dropped the plant's name in the same edit.
        covering = [*routes, *self.last_routes.get(key or "", [])]
        for name, inverters in self.left.items():
            if any(route.covers(name) for route in covering):
                news.left[name] = inverters
        draft.unassessed = self._plant_news(news, routes, believed_unassessed, beliefs, digest)
        if news or digest:
            message = compose.nightly(news, self.page)
            draft.subject, draft.body = message.subject, self._encode(addressed, message, news)
        return draft

    def _plant_news(
        self,
        news: News,
        routes: Sequence[Route],
        believed: set[str],
        heard: Collection[str],
        digest: bool,
    ) -> set[str]:
        """Returns the plants that the route will then know as not assessed.

        `heard` are the ids of the incidents that it has been notified of.
        """
        # So that a plant that has left is announced when it is back.
        known = {*believed, *news.left} - self.plants.keys()
        gaps = self._announced_gaps(news, believed, heard)
        for name, standing in self.plants.items():
            wanted = any(route.covers(name, "data") for route in routes)
            # Whatever its categories, a digest must not pass off an unscanned plant as quiet.
            in_digest = digest and any(route.digest and route.covers(name) for route in routes)
            if in_digest and standing.failures:
                news.unassessed[name] = standing.problem
            elif in_digest and standing.is_waiting:
                news.unassessed[name] = standing.troubles[-1].message
            if name in self.gaps.plants and not standing.failures:
                known |= believed & {name}
            elif wanted and self._note_assessment(news, standing, name in believed, gaps, digest):
                known.add(name)
            if wanted or in_digest:
                self._note_beyond_reach(news, name)
        for name in self._unknown_plants(routes):
            known.add(name)
            if digest or name not in believed:
                news.unassessed[name] = _NO_SUCH_PLANT
        return known

    def _announced_gaps(
        self, news: News, believed: set[str], heard: Collection[str]
    ) -> set[tuple[str, str]]:
        """By plant and state. Such a gap already says that it is not assessed, or is again."""
        listed = [*(change.incident for change in news.changes), *news.still_open]
        gaps = {(one.plant, one.state) for one in listed if is_plants_gap(self.workspace, one)}
        for one in self.incidents:  # The watch may have said so before.
            if one.id in heard and is_plants_gap(self.workspace, one):
                if one.is_restored:
                    gaps.add((one.plant, "closed"))
                elif one.plant not in believed:
                    gaps.add((one.plant, one.state))
        return gaps

    def _note_assessment(
        self,
        news: News,
        standing: Standing,
        believed: bool,
        gaps: set[tuple[str, str]],
        digest: bool,
    ) -> bool:
        """Returns whether the route will then know the plant as not assessed."""
        name = standing.plant.id
        if not is_unwatched(self.workspace, standing):
            if believed and (name, "closed") not in gaps:
                news.assessed_again.append(name)
            return False
        if not believed and self._is_planned(standing):
            return False
        announced = (name, "open") in gaps and not standing.failures
        if (digest or not believed) and not announced:
            news.unassessed[name] = standing.problem
        return True

    def _note_beyond_reach(self, news: News, name: str) -> None:
        if notices := [one[name] for one in self.beyond_reach if name in one]:
            news.unassessed[name] = " ".join(filter(None, [*notices, news.unassessed.get(name)]))

    def _unknown_plants(self, routes: Sequence[Route]) -> set[str]:
        named = {name for route in routes for name in route.plants or ()}
        return named - self.plants.keys() - {one.plant for one in self.departures.gone}

    def _is_planned(self, standing: Standing) -> bool:
        name = standing.plant.id
        day = self.due.get(name) or standing.last_day or self.day
        return any(window.covers(name, "", day) for window in self.workspace.fleet.maintenance)

    def _encode(self, route: Route, message: Message, news: News) -> bytes:
        if route.channel == "webhook":
            return encode(route, message, events=webhook.nightly_events(news, self.page))
        if route.channel != "email":
            return encode(route, message)
        shown = [item.incident for part in message.parts for item in part.items if item.in_full]
        charts = {one.id: chart for one in shown if one and (chart := self._chart(one))}
        if not message.incidents:
            return encode(route, message, charts)
        from heliowatch.pipeline.queries import export

        listing = export.csv_text(export.incident_rows(message.incidents), export.INCIDENT_COLUMNS)
        return encode(route, message, charts, listing)

    def _chart(self, incident: ShownIncident) -> bytes | None:
        if incident.id not in self.charts:
            try:
                self.charts[incident.id] = self.watchdog.run(
                    partial(_picture, self.workspace, incident)
                )
            except Exception as error:  # A warning matters more than its picture.
                log.warning("Incident %s is sent without its chart: %r", incident.id, error)
                self.charts[incident.id] = None
        return self.charts[incident.id]


def _picture(workspace: Workspace, incident: ShownIncident) -> bytes | None:
    """None where nothing was measured: at a glance, what was expected passes for healthy output."""
    # These load pvlib and matplotlib, which a night without an email does not need.
    from heliowatch.charts.day import MEASURED, beyond_power, power
    from heliowatch.charts.png import png
    from heliowatch.pipeline.queries.day import component_chart, load_day, telling_day

    day = load_day(workspace, workspace.plant(incident.plant), telling_day(workspace, incident))
    chart = component_chart(workspace, day.readings, incident)
    chart = chart or beyond_power(day.readings, incident)
    if chart is None:
        chart = power(day.readings, day.baselines, incident.device)
        if MEASURED not in (layer.label for layer in chart.drawn):
            return None
    return png(chart)
