"""What every cause must do, whatever the evidence."""

from dataclasses import fields
from typing import get_args

import numpy as np
import pytest

from heliowatch.diagnosis.causes import CAUSES, FITS
from heliowatch.diagnosis.decide.choice import NOTHING, choose
from heliowatch.diagnosis.decide.evidence import Evidence, Match
from heliowatch.diagnosis.features.within_day.dips import Shape
from heliowatch.diagnosis.features.within_day.weather import Weather
from heliowatch.diagnosis.incidents.state import Symptom
from heliowatch.domain.components import Component
from heliowatch.expectation.status import MEANINGS
from heliowatch.fleet.routes import Category

KIND_OF = {Symptom.STRING: "combiner", Symptom.TRACKER: "tracker", Symptom.METER: "meter"}


def any_evidence(seed):
    random = np.random.default_rng(seed)

    def some(names, chance):
        return [name for name in names if random.random() < chance]

    symptom = [*Symptom][seed % len(Symptom)]
    flags = [one.name for one in fields(Shape) if one.type is bool]
    signals = "voltage_dc", "current_dc", "unmetered"
    return Evidence(
        "inv01",
        symptom,
        component="part" * (symptom in KIND_OF),
        probability=random.choice([None, random.uniform(0.3, 1)]),
        share=random.random(),
        sharing=int(random.choice([1, 4])),
        inverters=int(random.choice([1, 4])),
        regional=random.random() < 0.2,
        shape=Shape(hours=random.uniform(0, 8), **dict.fromkeys(some(flags, 0.4), True)),
        moved={name: random.normal(0, 0.3) for name in some(signals, 0.5)},
        status=frozenset(some(MEANINGS, 0.1)),
        weather=Weather(
            random.uniform(-8, 30),
            random.uniform(-5, 25),
            random.integers(12),
            dict.fromkeys(["snow", "humidity", "heat", "dust"], random.random() / 2),
        ),
    )


EVIDENCE = [any_evidence(seed) for seed in range(3000)]


@pytest.mark.parametrize("name", CAUSES)
def test_a_cause_keeps_the_contract(name):
    cause = CAUSES[name]
    assert cause.category in get_args(Category)
    assert set(cause.components) <= set(get_args(Component.model_fields["kind"].annotation))
    fitting = [(one, fit) for one in EVIDENCE if (fit := FITS[name](one))]
    assert 0 < len(fitting) < len(EVIDENCE) / 3
    for evidence, fit in fitting:
        assert fit == FITS[name](evidence)
        assert fit.match in Match
        assert fit.severity in (None, 1, 2, 3, 4)
        assert not evidence.component or KIND_OF[evidence.symptom] in cause.components
        for sentence in filter(None, [cause.advice, fit.reason, fit.action]):
            assert sentence[0].isupper()
            assert sentence.endswith(".")


def test_the_probabilities_of_the_causes_and_of_nothing_add_up_to_one():
    findings = [finding for one in EVIDENCE if (finding := choose(one))]
    assert len(findings) > len(EVIDENCE) / 2
    for finding in findings:
        assert sum(finding.probabilities.values()) == pytest.approx(1)
        assert 0 < finding.probabilities[NOTHING] < 1


def test_a_weaker_cause_is_named_as_a_candidate():
    together = Evidence("", Symptom.STOP, sharing=4, inverters=4, shape=Shape(hours=1))
    finding = choose(together)
    assert finding.cause == "grid_outage"
    assert finding.fit.reason.endswith("It may also be outage.")
