"""From evidence to a probability for each cause. They are weighed anew each day."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from heliowatch.diagnosis.causes import FITS
from heliowatch.diagnosis.decide.evidence import Evidence, Fit, Match, Seen, gone, hidden
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.util import wording

NOTHING = ""
"""In place of a cause: nothing is wrong."""
_FALLBACK = "underperformance"
_CLEARLY, _CANDIDATE = 0.6, 0.2
"""Shares of the probability: to name a cause rather than a plain loss, and to mention another."""
_RULE_ERRS = 0.25
"""The `Match` of "nothing is wrong" to what a rule found."""
_NO_FIT = Fit(Match.ANY)


@dataclass(frozen=True)
class Finding:
    evidence: Evidence
    cause: str = NOTHING
    fit: Fit = _NO_FIT
    probabilities: dict[str, float] = field(default_factory=dict)
    """By cause, and for `NOTHING`. They add up to 1."""

    @property
    def confidence(self) -> float:
        """A plain loss is the right name whichever cause lies behind it."""
        if self.cause == _FALLBACK:
            return 1 - self.probabilities[NOTHING]
        return self.probabilities[self.cause]


def choose(evidence: Evidence) -> Finding | None:
    """None where no cause fits, so that there is nothing to report."""
    if evidence.seen not in (Seen.PRESENT, Seen.SUSPECTED):
        return Finding(evidence)
    fits = {name: fit for name, judge in FITS.items() if (fit := judge(evidence))}
    if not fits:
        return Finding(gone(evidence.case)) if evidence.case else None
    total = sum(fit.match for fit in fits.values())
    shares = {name: fit.match / total for name, fit in fits.items()}
    real = evidence.probability or total / (total + _RULE_ERRS)
    ranked = sorted(shares, key=lambda name: -shares[name])
    cause = _FALLBACK if _FALLBACK in fits and shares[ranked[0]] < _CLEARLY else ranked[0]
    fit = fits[cause]
    others = [name for name in ranked if name not in (cause, _FALLBACK)]
    if candidates := [wording.words(name) for name in others if shares[name] >= _CANDIDATE]:
        may = "It may be" if cause == _FALLBACK else "It may also be"
        fit = fit._replace(reason=f"{fit.reason} {may} {' or '.join(candidates)}.".strip())
    probabilities = {name: real * share for name, share in shares.items()} | {NOTHING: 1 - real}
    return Finding(evidence, cause, fit, probabilities)


def choose_all(evidence: Iterable[Evidence]) -> list[Finding]:
    """Snow on the modules explains the day's other symptoms, unless one fits a cause better."""
    findings = [finding for one in evidence if (finding := choose(one))]
    cover = next((f for f in findings if f.cause and f.evidence.symptom == Symptom.COVER), None)
    if cover is None:
        return findings
    others = [finding for finding in findings if finding is not cover]
    if any(
        f.fit.match > cover.fit.match and f.evidence.sharing >= cover.evidence.sharing
        for f in others
    ):
        return others + ([Finding(gone(cover.evidence.case))] if cover.evidence.case else [])
    kept = [cover]
    for finding in others:
        case = finding.evidence.case
        if not finding.cause:
            kept.append(replace(finding, evidence=replace(finding.evidence, lost={})))
        elif case and case.down:
            kept.append(Finding(hidden(case)))
    return kept
