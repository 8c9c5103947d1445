"""Ask a web service for the day so far, with the calls that the nights can spare.

The replies are not stored, since the night would take them for the whole day.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from typing import TypeVar

import pandas as pd

from heliowatch.fleet import Plant
from heliowatch.sources.access import reason
from heliowatch.sources.contract import DAY, Connections, midnight
from heliowatch.sources.fetching.budget import Budget, nightly_calls
from heliowatch.sources.fetching.fetcher import open_client
from heliowatch.sources.fetching.replies import Replies
from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.services import service
from heliowatch.sources.services.contract import (
    BadReply,
    Feed,
    SiteRefused,
    documented_form,
    samples,
)
from heliowatch.sources.stored import as_content, fleet_names
from heliowatch.util.errors import HeliowatchError

log = logging.getLogger(__name__)

Key = TypeVar("Key")


def fetch_today(
    account: str,
    wants: Mapping[Key, Want],
    asked: Mapping[Key, Plant],
    now: datetime,
    replies: Replies,
    connections: Connections,
) -> dict[Key, bytes | None]:
    """The day so far as Parquet, or None without rows, for those `asked` that got an answer.

    `wants` are all of the account's nightly ones.
    """
    kind, state, secrets = service(account), replies.state(account), set[str]()
    devices = replies.devices(account, {want.site for want in wants.values()})
    feeds = {key: want.feeds(kind, devices[want.site]) for key, want in wants.items()}
    every = {feed: wants[key] for key, own in feeds.items() for feed in own}
    size, today = kind.feeds_per_call, datetime.now(UTC).date()
    frames: dict[Feed, pd.DataFrame] = {}
    calls = _in_calls([feed for key in asked for feed in feeds[key]], size)
    nightly, before = nightly_calls(kind, every.values()), state.calls.get(str(today), 0)
    with closing(open_client(account, connections, secrets)) as client:
        for number, some in enumerate(calls):
            if quota := client.quota(every):
                # Some services state their quota only in a reply.
                quota = quota if number else replace(quota, calls=state.quota or quota.calls)
                least = math.ceil(len(every) / size)
                budget = Budget(quota, state.calls, nightly, today, least)
                if not _may_ask(budget, now, is_first=not number):
                    log.info("%s is not asked, to leave the nightly run its calls.", account)
                    break
            zone, day = some[0].zone, every[some[0]].period.last + DAY
            try:
                with documented_form():
                    answer = client.ask(some, midnight(day, zone), midnight(day + DAY, zone))
                    frames |= {feed: samples(kind, answer[feed], zone) for feed in some}
            except HeliowatchError as error:
                log.warning("%s: %s", account, reason(error, secrets))
                if not isinstance(error, SiteRefused | BadReply):
                    break
            finally:
                state.calls[str(today)] = before + client.calls
                replies.put_state(account, state)
    return {
        key: as_content(
            [frames[f] for f in feeds[key]], fleet_names(devices[wants[key].site], plant)
        )
        for key, plant in asked.items()
        if feeds[key] and frames.keys() >= set(feeds[key])
    }


def _may_ask(budget: Budget, now: datetime, is_first: bool) -> bool:
    """A watch begins only at the hours that the budget allows, and goes on while calls are left."""
    hours = budget.hours_between_watches(budget.least_nightly + 1 if is_first else 1)
    return hours is not None and not (is_first and now.hour % hours)


def _in_calls(feeds: list[Feed], size: int) -> list[list[Feed]]:
    """Only feeds of one zone and kind share a call."""
    alike = defaultdict(list)
    for feed in dict.fromkeys(feeds):
        alike[feed.zone, feed.kind].append(feed)
    return [own[at : at + size] for own in alike.values() for at in range(0, len(own), size)]
