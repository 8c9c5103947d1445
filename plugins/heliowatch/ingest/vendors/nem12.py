"""NEM12, in which Australia's networks send a meter's interval data: a record for each day."""

import csv
import re

from heliowatch.ingest import limits
from heliowatch.ingest.table import Grid, Table, record_rows
from heliowatch.util.errors import HeliowatchError

_MINUTES = ("1", "5", "10", "15", "30", "60")
# The qualities null, estimated, substituted and finally substituted: the meter gave no reading.
_UNMEASURED = re.compile("[NESF]")
_SPAN = re.compile(r"400,([0-9]{1,4}),([0-9]{1,4}),")


def is_nem12(start: str) -> bool:
    return bool(re.match(r"100,NEM12,|200,\w{10},.*\n300,\d{8},", start))


def open_nem12(text: str, name: str, budget: limits.Budget) -> Table:
    """Only the B channels, of energy sent to the grid. Times are the market's, UTC+10 all year."""
    budget.add_table(text.count(","), 3)
    records, channel = [], [""] * 9
    try:
        rows = list(csv.reader(text.split("\n")))
    except csv.Error as error:
        raise HeliowatchError(f"is NEM12 that cannot be read ({error}).") from None
    day: list[dict[str, str]] = []
    for row in rows:
        energy, unmeasured = f"Energy ({channel[7][:3]})", []
        if row[:1] == ["200"]:
            channel, day = row + [""] * 9, []
        elif row[:1] == ["300"] and channel[4].startswith("B") and channel[8] in _MINUTES:
            device = channel[1] + f" {channel[4]}" * (channel[4] != "B1")
            starts = range(0, 24 * 60, int(channel[8]))
            times = (f"{row[1][:8]} {start // 60}:{start % 60:02}+10:00" for start in starts)
            pairs = zip(times, row[2:], strict=False)
            day = [{"timestamp": time, "device": device, energy: value} for time, value in pairs]
            records += day
            unmeasured = day if _UNMEASURED.match("".join(row[2 + len(starts) :])) else []
        elif (span := _SPAN.match(",".join(row))) and _UNMEASURED.match(row[3]):
            unmeasured = day[int(span[1]) - 1 : int(span[2])]
        for record in unmeasured:
            record[energy] = ""
    if not records:
        raise HeliowatchError("is NEM12 with no B channel, so it has no exported energy.")
    notes = ["Read as NEM12. Its B channel is the production only where the meter is a gross one."]
    return Grid(name, record_rows(records), notes=notes, first_line=None)
