"""Compare a file's days with their stored digests, whichever release made those."""

from collections.abc import Mapping

from heliowatch.domain.signals import describe, is_auxiliary
from heliowatch.ingest.partition import Samples, as_table, day_digests, has_values

_MARK = "2:"


def compare_days(
    samples: Samples, zone: str, before: Mapping[str, str]
) -> tuple[dict[str, str], set[str]]:
    """A digest of each local day, and the days whose digests differ from `before`.

    Release 1.0.0 read no auxiliary signals, and its digests lack the mark. Those are compared
    without them, or a file that grows would have its whole history scanned again.
    """
    table = as_table(samples)
    now = {day: _MARK + value for day, value in day_digests(table, zone).items()}
    plain: dict[str, str] = {}
    if not all(value.startswith(_MARK) for value in before.values()):
        measured = [n for n in table.column_names if describe(n) and not is_auxiliary(n)]
        rows = table.select(["timestamp", "device", *measured])
        plain = day_digests(rows.filter(has_values(rows)), zone)
    days = {*now, *before}
    return now, {d for d in days if before.get(d, "") not in (now.get(d), plain.get(d))}
