"""Count an account's calls against its quota, and say how long a backfill will take."""

import math
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.services.contract import Quota, Service

_MINUTES_WORTH_A_WORD = 10
_LOGIN_CALLS = 1
_DAYLIGHT_HOURS = 12


@dataclass(frozen=True)
class Budget:
    quota: Quota
    calls: dict[str, int]
    """Made so far, by UTC day."""
    nightly: int
    """The calls that one night needs."""
    today: date
    least_nightly: int = 0
    """Those of them that fetch the last day, without which a plant cannot be scanned."""

    @property
    def left(self) -> int:
        if self.quota.left is not None:
            return self.quota.left
        prefix = str(self.today) if self.quota.per == "day" else str(self.today)[:7]
        return self.quota.calls - sum(n for day, n in self.calls.items() if day.startswith(prefix))

    @property
    def reserved(self) -> int:
        """For the further nights that this month's or this day's quota has to serve."""
        if self.quota.per == "month":
            return (
                monthrange(self.today.year, self.today.month)[1] - self.today.day
            ) * self.nightly
        if self.quota.left is None:
            return 0
        # Under a tight quota, late data gets half of what tonight leaves, and history the rest.
        affordable = min(self.nightly, (self.quota.calls - self.nightly) // 2)
        return max(affordable, self.least_nightly) + _LOGIN_CALLS

    @property
    def spare(self) -> int:
        return self.left - self.reserved

    def hours_between_watches(self, calls: int) -> int | None:
        """For watches of so many calls each; None if the next night leaves no room for one."""
        days = 1
        if self.quota.per == "month":
            days += monthrange(self.today.year, self.today.month)[1] - self.today.day
        # Tonight's run may be yet to come, and may need some calls twice.
        spare = self.spare - self.nightly - self.least_nightly - _LOGIN_CALLS
        watches = spare // days // calls
        return math.ceil(_DAYLIGHT_HOURS / watches) if watches > 0 else None

    def forecast(self, calls: int, seconds_per_call: float) -> str:
        """How long so many calls will take; empty if that is not long."""
        per, needed = self.quota.per, f"fetching takes {calls:,} more calls"
        if (beyond := calls - max(self.spare, 0)) <= 0:
            minutes = calls * seconds_per_call / 60
            return f"{needed}: about {minutes:.0f} minutes." * (minutes > _MINUTES_WORTH_A_WORD)
        needed += f", and the account allows {self.quota.calls:,} a {per}"
        free = self.quota.calls - (
            self.nightly + self.reserved if per == "day" else self.nightly * 30
        )
        if free <= 0:
            return (
                f"{needed}, all of which the nightly scans need. Take the past from file exports, "
                "or lower `late_days`."
            )
        return (
            f"{needed}: about {1 + math.ceil(beyond / free)} {per}s beside the nightly scans. Each "
            "run goes on where the last one stopped. File exports are a quicker way to the past."
        )


def nightly_calls(kind: type[Service], wants: Iterable[Want]) -> int:
    """For one want of each feed."""
    windows = sum(math.ceil((want.late_days + 1) / kind.days_per_call) for want in wants)
    return math.ceil(windows / kind.feeds_per_call)
