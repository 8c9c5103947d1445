"""A night's news as one message, worst loss first, that stays readable however much there is."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from heliowatch import wording
from heliowatch.alerts.case import IncidentCase
from heliowatch.alerts.changes import Change, Kind
from heliowatch.alerts.message import Item, Message, Part

IN_FULL = 6
LISTED = 15

# Each kind's tag beside an incident, and its word in the summary.
KINDS: dict[Kind, tuple[str, str]] = {
    "opened": ("New", "new"),
    "brief": ("New, already over", "already over"),
    "escalated": ("Escalated", "escalated"),
    "returned": ("Back again", "back again"),
    "revised": ("New diagnosis", "with a new diagnosis"),
    "reminder": ("Snooze ended", "no longer snoozed"),
    "resolved": ("", "resolved"),
    "withdrawn": ("", "withdrawn"),
}


@dataclass
class News:
    day: date
    """The newest day that was scanned."""
    changes: list[Change] = field(default_factory=list)
    unassessed: dict[str, str] = field(default_factory=dict)
    """Plant to the reason."""
    assessed_again: list[str] = field(default_factory=list)
    still_open: list[IncidentCase] = field(default_factory=list)
    """For a digest."""

    def __bool__(self) -> bool:
        return bool(self.changes or self.unassessed or self.assessed_again)


def nightly(news: News, page: str = "") -> Message:
    """`page` is the address of the operator's page, or empty if it is not known."""
    changes = sorted(news.changes, key=lambda change: _rank(change.case))
    urgent = [change for change in changes if KINDS[change.kind][0]]
    resolved = [change.case for change in changes if change.kind == "resolved"]
    withdrawn = [change.case for change in changes if change.kind == "withdrawn"]
    still_open = sorted(news.still_open, key=_rank)

    def item(case: IncidentCase, tag: str = "", in_full: bool = False) -> Item:
        return Item(
            case.headline,
            "Later data disproved it." if case.withdrawn else case.account(news.day),
            tag,
            " ".join(map(wording.sentence, case.reasons)) if in_full else "",
            case.advice if in_full else "",
            page and f"{page}/incidents/{case.id}",
            case,
        )

    def listing(heading: str, cases: Sequence[IncidentCase]) -> Part:
        return Part(heading, [item(case) for case in cases[:LISTED]], _rest(cases[LISTED:]))

    shown = [
        item(change.case, KINDS[change.kind][0], number < IN_FULL)
        for number, change in enumerate(urgent[:LISTED])
    ]
    parts = [
        Part("Needs attention", shown, _rest([change.case for change in urgent[LISTED:]])),
        _plants("Could not be assessed", news.unassessed),
        listing("Resolved", resolved),
        listing("Withdrawn", withdrawn),
        _plants("Assessed again", dict.fromkeys(news.assessed_again, "")),
        listing("Still open", still_open),
    ]
    cases = [change.case for change in changes] + still_open
    return Message(
        subject=f"heliowatch {wording.day(news.day, news.day)}: {_subject(news, urgent, changes)}",
        title=f"Scan of {wording.day(news.day)}",
        lead=wording.sentence(_tally(news)),
        parts=[part for part in parts if part.items],
        link=page and f"{page}/",
        cases=cases if any(part.rest and part.items[0].case for part in parts) else (),
    )


def failure(dag_id: str, run_id: str, task_id: str, error: str, log_url: str) -> Message:
    advice = "Read the task's log and mend the cause, then clear the task to run it again."
    item = Item(f"{dag_id} / {task_id}", f"Run {run_id}.", reasons=error[:1000], advice=advice)
    return Message(
        subject=f"heliowatch: task {task_id} of {dag_id} failed",
        title="A task failed",
        lead="It has no retries left. Further failures in this run will not be announced.",
        parts=[Part("Failed", [item])],
        link=log_url if log_url.startswith(("http://", "https://")) else "",
        link_text="Open the log",
    )


def trial(route: str, page: str = "") -> Message:
    return Message(
        subject="heliowatch: test message",
        title="Test message",
        lead=f"The route works: {route}. Nothing is wrong, and nothing needs doing.",
        link=page and f"{page}/",
    )


def _rank(case: IncidentCase) -> tuple[float, int, str]:
    return -case.lost_kwh, -case.severity, case.id


def _rest(cases: Sequence[IncidentCase]) -> str:
    if not cases:
        return ""
    causes = Counter(wording.words(case.cause) for case in cases).most_common()
    plants = wording.count(len({case.plant for case in cases}), "plant")
    lost = wording.number(sum(case.lost_kwh for case in cases))
    urgent = sum(case.severity == 4 and case.state == "open" for case in cases)
    return (
        f"And {len(cases):,} more at {plants}, with {lost} kWh lost: "
        + ", ".join(f"{how_many:,} {cause}" for cause, how_many in causes)
        + (f". Of these, {urgent:,} at severity 4." if urgent else ".")
    )


def _plants(heading: str, reasons: Mapping[str, str]) -> Part:
    items = [Item(plant, reason[:500]) for plant, reason in sorted(reasons.items())]
    more = len(items) - LISTED
    return Part(heading, items[:LISTED], f"And {more:,} more." if more > 0 else "")


def _tally(news: News) -> str:
    kinds = Counter(change.kind for change in news.changes)
    counts = [(kinds[kind], word) for kind, (_, word) in KINDS.items() if kinds[kind]]
    if news.still_open:
        counts.append((len(news.still_open), "still open"))
    phrases = [f"{how_many:,} {word}" for how_many, word in counts]
    if counts:
        how_many, word = counts[0]
        first = f"{word} incident" if word == "new" else "incident"
        phrases[0] = wording.count(how_many, first) + ("" if word == "new" else f" {word}")
    if news.unassessed:
        phrases.append(f"{wording.count(len(news.unassessed), 'plant')} not assessed")
    if news.assessed_again:
        phrases.append(f"{wording.count(len(news.assessed_again), 'plant')} assessed again")
    return ", ".join(phrases if news else ["nothing new", *phrases])


def _subject(news: News, urgent: Sequence[Change], changes: Sequence[Change]) -> str:
    if urgent:
        more = len(changes) + len(news.unassessed) - 1
        escalated = " (escalated)" if urgent[0].kind == "escalated" else ""
        return urgent[0].case.headline + escalated + (f", and {more:,} more" * (more > 0))
    return _tally(news)
