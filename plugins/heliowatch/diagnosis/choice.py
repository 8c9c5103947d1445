"""Choose among the causes: the best fit wins if it is clearly best. It is chosen anew each day."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from heliowatch.diagnosis.causes import FITS
from heliowatch.diagnosis.evidence.record import Evidence, Fit, Seen, gone, hidden
from heliowatch.diagnosis.memory import Symptom
from heliowatch.util import wording

_FALLBACK = "underperformance"
_CLEARLY_BETTER = 0.1
_NO_FIT = Fit(0)


@dataclass(frozen=True)
class Finding:
    evidence: Evidence
    cause: str = ""
    """Empty where the symptom is hidden or gone."""
    fit: Fit = _NO_FIT


def choose(evidence: Evidence) -> Finding | None:
    """None where no cause fits, so that there is nothing to report."""
    if evidence.seen != Seen.PRESENT:
        return Finding(evidence)
    fits = [(fit, name) for name, judge in FITS.items() if (fit := judge(evidence))]
    if not fits:
        return Finding(gone(evidence.case)) if evidence.case else None
    fits.sort(key=lambda pair: -pair[0].score)
    best, cause = fits[0]
    close = [name for fit, name in fits if best.score - fit.score < _CLEARLY_BETTER]
    candidates = [wording.words(name) for name in close if name != _FALLBACK]
    if len(close) == 1:
        return Finding(evidence, cause, best)
    if any(name == _FALLBACK for _, name in fits):
        reason = f"The evidence fits no cause clearly. It may be {' or '.join(candidates)}."
        return Finding(evidence, _FALLBACK, Fit(0.5, reason))
    reason = f"{best.reason} It may also be {' or '.join(candidates[1:])}."
    return Finding(evidence, cause, best._replace(reason=reason.strip()))


def choose_all(evidence: Iterable[Evidence]) -> list[Finding]:
    """A cover on the modules explains the day's other symptoms, unless one fits a cause better."""
    findings = [finding for one in evidence if (finding := choose(one))]
    cover = next((f for f in findings if f.cause and f.evidence.symptom == Symptom.COVER), None)
    if cover is None:
        return findings
    others = [finding for finding in findings if finding is not cover]
    if any(
        f.fit.score > cover.fit.score and f.evidence.sharing >= cover.evidence.sharing
        for f in others
    ):
        return others + ([Finding(gone(cover.evidence.case))] if cover.evidence.case else [])
    kept = [cover]
    for finding in others:
        case = finding.evidence.case
        if finding.evidence.seen != Seen.PRESENT:
            kept.append(replace(finding, evidence=replace(finding.evidence, lost={})))
        elif case and case.down:
            kept.append(Finding(hidden(case)))
    return kept
