"""What the rules and the classifier have to go on, on one day."""

from dataclasses import dataclass, field, replace

from heliowatch.diagnosis.decide.choice import Finding
from heliowatch.diagnosis.decide.evidence import Evidence, Seen
from heliowatch.diagnosis.features.candidate import Candidate, Classifier
from heliowatch.diagnosis.features.day import Day
from heliowatch.diagnosis.features.over_days.changes import Change
from heliowatch.diagnosis.features.within_day.weather import Weather
from heliowatch.diagnosis.incidents.state import Memory, Symptom

SURE = {"low": 0.85, "normal": 0.6, "high": 0.4}
"""By sensitivity, the probability from which an incident opens."""
_SUSPECTED, _UNMISTAKABLE = 0.3, 0.95


@dataclass(frozen=True)
class Situation:
    day: Day
    memory: Memory
    """With the cases as they stood in the morning. It is only read."""
    weather: Weather
    classifier: Classifier
    findings: list[Finding] = field(default_factory=list)
    """What has been decided so far today."""

    def has(self, device: str, *symptoms: Symptom) -> bool:
        """Whether one of those symptoms was open in the morning, or has been found today."""
        return bool(self.memory.open(device, *symptoms) or self.found(device, *symptoms))

    def found(self, device: str, *symptoms: Symptom) -> list[Evidence]:
        return [
            one.evidence
            for one in self.findings
            if (one.evidence.device, one.evidence.seen) == (device, Seen.PRESENT)
            and (one.fit.symptom or one.evidence.symptom) in symptoms
        ]

    def weigh(self, candidate: Candidate) -> float:
        """Its probability, or 0 if it is not even to be suspected."""
        probability = self.classifier(candidate)
        return probability if probability >= _SUSPECTED else 0.0

    def weigh_change(self, change: Change) -> float:
        return max(self.weigh(change.candidate), _UNMISTAKABLE * change.is_unmistakable)

    def at(self, probability: float, evidence: Evidence) -> Evidence:
        """New evidence with its probability, which says whether it is present or suspected."""
        sure = probability >= SURE[self.day.context.sensitivity]
        seen = Seen.PRESENT if sure or evidence.case else Seen.SUSPECTED
        return replace(evidence, seen=seen, probability=probability)
