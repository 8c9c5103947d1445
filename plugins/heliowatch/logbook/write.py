"""Entries as a logbook that the built-in taxonomy reads back."""

import csv
import io
from collections.abc import Iterable

from heliowatch.domain.entries import Entry


def as_csv(entries: Iterable[Entry]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["start", "end", "device", "cause", "kind", "severity"])
    for entry in entries:
        end = entry.end.isoformat() if entry.end else "open"
        severity = entry.severity if entry.kind == "fault" else ""
        writer.writerow(
            [entry.start.isoformat(), end, entry.device, entry.cause, entry.kind, severity]
        )
    return text.getvalue().encode()
