"""Count an account's calls against its quota, and say how long a backfill will take."""

import math
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from heliowatch.sources.fetching.schedule import Want
from heliowatch.sources.services.contract import Quota, Service

_MINUTES_WORTH_A_WORD = 10


@dataclass(frozen=True)
class Budget:
    quota: Quota
    calls: dict[str, int]
    """Made so far, by UTC day."""
    nightly: int
    """The calls that one night needs."""
    today: date

    @property
    def left(self) -> int:
        prefix = str(self.today) if self.quota.per == "day" else str(self.today)[:7]
        return self.quota.calls - sum(n for day, n in self.calls.items() if day.startswith(prefix))

    @property
    def spare(self) -> int:
        """What is left beside the calls that the remaining nights of a month's quota will need."""
        nights = monthrange(self.today.year, self.today.month)[1] - self.today.day
        return self.left - nights * self.nightly * (self.quota.per == "month")

    def forecast(self, calls: int, seconds_per_call: float) -> str:
        """How long so many calls will take; empty if that is not long."""
        per, needed = self.quota.per, f"fetching takes {calls:,} more calls"
        if (beyond := calls - max(self.spare, 0)) <= 0:
            minutes = calls * seconds_per_call / 60
            return f"{needed}: about {minutes:.0f} minutes." * (minutes > _MINUTES_WORTH_A_WORD)
        needed += f", and the account allows {self.quota.calls:,} a {per}"
        free = self.quota.calls - self.nightly * (1 if per == "day" else 30)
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
