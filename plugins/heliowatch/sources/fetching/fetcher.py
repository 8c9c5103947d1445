"""Fetch what is due from one account of a web service, and store the replies."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from operator import attrgetter
from typing import TypeVar

import pandas as pd

from heliowatch.sources.access import reason
from heliowatch.sources.contract import DAY, Connections, Login, Unavailable, midnight
from heliowatch.sources.fetching.budget import Budget, nightly_calls
from heliowatch.sources.fetching.keeping import answered, asked
from heliowatch.sources.fetching.replies import Days, Replies, SiteDevices
from heliowatch.sources.fetching.schedule import Call, Want, plan
from heliowatch.sources.services import service
from heliowatch.sources.services.contract import (
    BadReply,
    Feed,
    QuotaSpent,
    Service,
    SiteRefused,
    documented_form,
    samples,
)
from heliowatch.sources.services.weather import WeatherService
from heliowatch.util.errors import HeliowatchError, Trouble

log = logging.getLogger(__name__)

NIGHTLY_HISTORY = timedelta(minutes=20)
"""How long a night's scan is kept waiting for days that are only learned from."""
_MOST_FAILURES = 3
"""For one site, after which it is left; and of different sites in a row, for the account."""
_DAYS_OF_CALLS_KEPT = 40

Item = TypeVar("Item")


@dataclass
class Fetched:
    calls: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    """The sites that lack days which are about to be scanned, and why."""
    notes: list[str] = field(default_factory=list)
    may_pass: bool = False
    """Whether another try in a few minutes may go better."""


def open_client(account: str, connections: Connections, secrets: set[str]) -> Service:
    conn_id = account.partition(":")[2]
    login = connections.login(conn_id) if conn_id else Login()
    secrets |= login.secrets()
    return service(account)(login, secrets)


class Fetcher:
    """Each reply is stored as it comes, so the next run resumes wherever this one stops."""

    def __init__(
        self,
        account: str,
        wants: Sequence[tuple[Want, set[str]]],
        replies: Replies,
        say: Callable[[str], None] = log.warning,
    ) -> None:
        """Each want comes with the ids that fleet.yaml has for the site's devices."""
        self._account, self._kind, self._replies = account, service(account), replies
        self._wants, self._say = [want for want, _ in wants], say
        self._listed: dict[str, set[str]] = {}
        for want, ids in wants:
            self._listed.setdefault(want.site, set()).update(ids)
        self._ends = {want.site: str(want.period.last) for want in self._wants}
        self._result = Fetched()
        self._secrets: set[str] = set()
        self._problems: dict[str, str] = {}
        self._strikes: Counter[str] = Counter()
        self._unreachable: set[str] = set()
        self._state = replies.state(account)
        self._devices = replies.devices(account, self._listed)
        self._feeds: dict[Feed, Want] = {}
        self._days: dict[Feed, Days] = {}

    def run(self, connections: Connections) -> Fetched:
        stopped = ""
        try:
            if self._plan() or self._without_devices():
                with closing(open_client(self._account, connections, self._secrets)) as client:
                    self._fetch(client)
        except HeliowatchError as error:
            stopped = reason(error, self._secrets)
            stopped += " The next run goes on from there." * isinstance(error, QuotaSpent)
            self._result.may_pass |= isinstance(error, Trouble)
        self._conclude(stopped)
        return self._result

    def _conclude(self, stopped: str) -> None:
        """Trouble is a failure only for a site that lacks days which are about to be scanned."""
        lacking = {one.site for one, want in self._feeds.items() if want.missing(self._days[one])}
        otherwise = stopped or "the account lists no inverter for it. Check the source's `site`."
        sites = sorted(lacking | self._without_devices())
        failures = {site: self._problems.pop(site, otherwise) for site in sites}
        notes = self._result.notes
        notes += [stopped] * bool(stopped and not failures)
        notes += [f"{site}: {problem}" for site, problem in self._problems.items()]
        others = {s: text for s, text in self._state.problems.items() if s not in self._listed}
        if self._result.calls or self._state.problems != others | failures:
            self._state.problems = others | failures
            self._replies.put_state(self._account, self._state)
        if issubclass(self._kind, WeatherService):  # A scan goes on without the weather.
            notes += [
                f"{n} place(s) lack data: {why}" for why, n in Counter(failures.values()).items()
            ]
        else:
            self._result.failures = failures

    def _without_devices(self) -> set[str]:
        return set(self._listed) - {feed.site for feed in self._feeds}

    def _plan(self) -> list[Call]:
        for want in self._wants:
            for feed in want.feeds(self._kind, self._devices[want.site]):
                self._feeds[feed] = _wider(self._feeds.get(feed, want), want)
        self._days |= self._replies.days(self._account, self._feeds.keys() - self._days.keys())
        return plan(self._kind, self._feeds, self._days, datetime.now(UTC))

    def _fetch(self, client: Service) -> None:
        if client.by_device:
            stale = [
                site for site, known in self._devices.items() if known.as_of != self._ends[site]
            ]
            self._list_devices(client, sorted({*stale, *self._without_devices()}))
            self._feeds.clear()
        calls, began = self._plan(), time.monotonic()
        nightly = nightly_calls(self._kind, self._feeds.values())
        for number, call in enumerate(calls):
            is_replay = self._feeds[call.feeds[0]].period.is_replay
            if quota := client.quota(self._feeds.keys()):
                today, self._state.quota = datetime.now(UTC).date(), quota.calls
                budget = Budget(quota, self._state.calls, nightly, today, len(self._feeds))
                # After the first call, whose reply may state the quota.
                if number == 1 and (
                    long := budget.forecast(len(calls) - 1, client.seconds_per_call)
                ):
                    self._say(f"{self._account}: {long}")
                client.may_have_calls_left = budget.left > 0
                can_wait = call.is_history or (is_replay and not call.is_recent)
                if can_wait and budget.spare <= 0 and (budget.reserved or quota.per == "month"):
                    raise QuotaSpent(
                        f"the {quota.per}'s quota is spent, but for those of its {quota.calls:,} "
                        "calls that are kept for the nightly scans."
                        + " If the account allows more, give its connection `calls_per_month`."
                        * (quota.per == "month")
                    )
            is_late = time.monotonic() - began > NIGHTLY_HISTORY.total_seconds()
            if call.is_history and is_late and not is_replay:
                self._result.notes.append("More of the history will be fetched next night.")
                return
            self._by_halves(
                client, call.feeds, attrgetter("site"), partial(self._ask, client, call)
            )

    def _by_halves(
        self,
        client: Service,
        items: Sequence[Item],
        site_of: Callable[[Item], str],
        action: Callable[[Sequence[Item]], None],
    ) -> None:
        """Run `action`. A refusal of several sites is narrowed down to those that caused it."""
        items = [item for item in items if self._strikes[site_of(item)] < _MOST_FAILURES]
        if not (sites := sorted(set(map(site_of, items)))):
            return
        try:
            with documented_form():
                action(items)
            self._unreachable.clear()
        except (SiteRefused, BadReply, Unavailable) as error:
            if isinstance(error, SiteRefused) and len(sites) > 1:
                for half in sites[: len(sites) // 2], sites[len(sites) // 2 :]:
                    self._by_halves(
                        client, [i for i in items if site_of(i) in half], site_of, action
                    )
                return
            for site in sites:
                self._problems.setdefault(site, reason(error, self._secrets))
                self._strikes[site] += 1 if isinstance(error, BadReply) else _MOST_FAILURES
            if isinstance(error, Unavailable):
                self._result.may_pass = True
                self._unreachable.add(sites[0])
                if len(self._unreachable) >= _MOST_FAILURES:
                    raise
        finally:
            self._count(client)

    def _count(self, client: Service) -> None:
        today = datetime.now(UTC).date()
        oldest = str(today - _DAYS_OF_CALLS_KEPT * DAY)
        calls = Counter({day: n for day, n in self._state.calls.items() if day >= oldest})
        calls[str(today)] += client.calls - self._result.calls
        self._state.calls, self._result.calls = dict(calls), client.calls

    def _list_devices(self, client: Service, sites: Sequence[str]) -> None:
        def store(some: Sequence[str]) -> None:
            changed = {}
            for site, devices in client.devices(some).items():
                ids = {device.id for device in devices}
                gone = [one for one in self._devices[site].devices if one.id not in ids]
                changed[site] = SiteDevices(
                    self._ends[site], devices + gone, [one.id for one in gone]
                )
            self._replies.put_devices(self._account, changed)
            self._devices |= changed

        size = client.sites_per_device_list
        for at in range(0, len(sites), size):
            self._by_halves(client, sites[at : at + size], str, store)

    def _ask(self, client: Service, call: Call, feeds: Sequence[Feed]) -> None:
        zone, as_of = feeds[0].zone, self._feeds[feeds[0]].period.last
        try:
            with documented_form():
                times = midnight(call.first, zone), midnight(call.last + DAY, zone)
                replies = client.ask(feeds, *times)
            frames = {feed: samples(self._kind, replies[feed], zone) for feed in feeds}
        except BadReply as error:
            problem = reason(error, self._secrets)
            for feed in feeds:
                self._record(feed, asked(self._days[feed], call.first, call.last, as_of, problem))
            raise
        for feed, frame in frames.items():
            days = asked(self._days[feed], call.first, call.last, as_of)
            store = partial(self._replies.put_file, self._account, feed, call.first, replies[feed])
            self._record(feed, days | answered(days, frame, zone, store))
        if not client.by_device:
            self._name_devices(client, feeds[0].site, frames[feeds[0]])

    def _record(self, feed: Feed, changed: Days) -> None:
        self._replies.put_days(self._account, feed, self._days[feed] | changed, self._days[feed])
        self._days[feed] |= changed

    def _name_devices(self, client: Service, site: str, frame: pd.DataFrame) -> None:
        """fleet.yaml may know an inverter by its name or serial number, which costs one call."""
        known, last = self._devices[site], self._ends[site]
        outputs = frame.filter(["power_ac", "energy_interval"]).notna().any(axis=1)
        ids = set(frame["device"][outputs])
        strangers = ids - self._listed[site] - {device.id for device in known.devices}
        if strangers and self._listed[site] - ids and known.as_of < last:
            self._devices[site] = replace(known, as_of=last)
            self._list_devices(client, [site])


def _wider(one: Want, other: Want) -> Want:
    """For plants that share a feed."""
    return replace(
        one,
        history_days=max(one.history_days, other.history_days),
        late_days=max(one.late_days, other.late_days),
    )
