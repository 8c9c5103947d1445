"""Which days of a web service are due, and the calls that fetch them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from heliowatch.fleet import Plant, Source
from heliowatch.sources.contract import DAY, Period, days_between, midnight
from heliowatch.sources.fetching.replies import Days, SiteDevices
from heliowatch.sources.services.contract import Feed, Service

_EMPTY_RETRY = timedelta(hours=1)


@dataclass(frozen=True)
class Want:
    """What a run needs of one site."""

    site: str
    zone: str
    period: Period
    history_days: int
    late_days: int
    catch_up_days: int

    @classmethod
    def of(
        cls, kind: type[Service], source: Source, plant: Plant, period: Period, catch_up_days: int
    ) -> "Want":
        history = kind.history_days if source.history_days is None else source.history_days
        late = kind.late_days if source.late_days is None else source.late_days
        return cls(kind.site(source, plant), plant.timezone, period, history, late, catch_up_days)

    def feeds(self, kind: type[Service], known: SiteDevices, retired: bool = False) -> list[Feed]:
        if not kind.by_device:
            return [Feed(self.site, self.zone)]
        devices = [one for one in known.devices if retired or one.id not in known.retired]
        return [Feed(self.site, self.zone, one.id, one.kind) for one in devices]

    def missing(self, days: Days) -> list[date]:
        """The days without which a scan would report a communication loss that never was."""
        last = self.period.last
        missed = max(min(days, default=last), last - self.catch_up_days * DAY)
        absent = [
            day for day in days_between(min(self.period.first, missed), last) if day not in days
        ]
        unusable = last in days and days[last].problem and not days[last].values
        return absent + [last] * bool(unusable)

    def due(self, days: Days, now: datetime) -> list[date]:
        """Newest first: days never fetched, and days whose data may have come in since."""
        last, late = self.period.last, self.late_days * DAY
        reach = last - self.catch_up_days * DAY
        first = min(
            self.period.first - self.history_days * DAY, max(min(days, default=last), reach)
        )
        found, resumed = [], None
        for day in reversed(days_between(first, last)):
            stored = days.get(day)
            if stored is None or (stored.problem and day >= min(reach, self.period.first)):
                found.append(day)
                continue
            # A logger that was offline uploads its backlog when it is back.
            after = days.get(day + DAY)
            in_gap = day >= reach and not (stored.values and (after is None or after.values))
            settles = ((in_gap and resumed) or day) + late
            waited = now.timestamp() - stored.asked_at > _EMPTY_RETRY.total_seconds()
            too_early = stored.asked_at < midnight(day + DAY + late, self.zone).timestamp()
            if date.fromisoformat(stored.as_of) < min(settles, last) or (
                not stored.values and too_early and waited
            ):
                found.append(day)
            resumed = day if stored.values else resumed
        return found


@dataclass(frozen=True)
class Call:
    feeds: tuple[Feed, ...]
    first: date
    last: date
    is_recent: bool
    """Whether a nightly run would make it too."""
    is_history: bool
    """Whether its days are only learned from."""


def plan(
    kind: type[Service], wants: Mapping[Feed, Want], days: Mapping[Feed, Days], now: datetime
) -> list[Call]:
    """Newest first across the account, so that a quota goes to last night before any history."""
    groups: dict[tuple[int, str, str, date, date, bool, bool], list[Feed]] = defaultdict(list)
    for feed, want in wants.items():
        needed_from = min([want.period.first, *want.missing(days[feed])])
        due, length = want.due(days[feed], now), kind.days_per_call
        live = sum(midnight(day, want.zone) > now - kind.live_span for day in due)
        for first, last in [*_runs(due[:live], length), *_runs(due[live:], length)]:
            age = (want.period.last - last).days
            recent = age <= want.late_days
            history = not recent and last < needed_from
            groups[age, feed.zone, feed.kind, first, last, recent, history].append(feed)
    size = kind.feeds_per_call
    return [
        Call(tuple(feeds[at : at + size]), *key[3:])
        for key, feeds in sorted(groups.items())
        for at in range(0, len(feeds), size)
    ]


def _runs(newest_first: list[date], length: int) -> Iterator[tuple[date, date]]:
    while newest_first:
        last = newest_first[0]
        run = [day for day in newest_first[:length] if (last - day).days < length]
        yield run[-1], last
        newest_first = newest_first[len(run) :]
