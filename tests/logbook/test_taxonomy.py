from pathlib import Path

import pytest

from heliowatch.diagnosis.causes import CAUSES
from heliowatch.logbook.taxonomy import Meaning, load_taxonomy
from heliowatch.util.errors import HeliowatchError


@pytest.mark.parametrize(
    ("texts", "kind", "cause"),
    [
        (["Unplanned outage"], "fault", "outage"),
        (["Planned outage"], "planned", None),
        (["Outage", "Planned"], "planned", None),
        (["Outage", "repair planned for Friday"], "fault", "outage"),
        (["Maintenance"], "planned", None),
        (["Corrective maintenance"], "repair", None),
        (["Panels washed"], "cleaning", None),
        (["Pyranometer cleaned"], "repair", None),
        (["Replaced string fuse"], "repair", None),
        (["String fuse", "replaced on Friday"], "fault", "string_loss"),
        (["Repair", "fan had failed"], "repair", None),
        (["Fault", "Fan failure"], "fault", "overheating"),
        (["Inspection", "string 3 is faulty"], "fault", "string_loss"),
        (["Inspection of the strings"], "note", None),
        (["Outage", "waiting for a new fan"], "fault", "outage"),
        (["Grid outage"], "fault", "grid_outage"),
        (["False alarm"], "healthy", None),
        (["Inverter out of service"], "fault", "outage"),
        (["Back in service"], "repair", None),
        (["Inverter failed, replacement planned"], "fault", "outage"),
        (["String fuse blown - repair scheduled for Friday"], "fault", "string_loss"),
        (["Inverter down, service called"], "fault", "outage"),
        (["Inverter offline and waiting for maintenance"], "fault", "outage"),
        (["Inverter offline for maintenance"], "planned", None),
        (["Inverter offline, scheduled maintenance"], "planned", None),
        (["Firmware update failed"], "fault", ""),
        (["Fan not yet repaired"], "fault", "overheating"),
        (["Dirty modules need cleaning"], "fault", "soiling"),
        (["Modules cleaned, no visible damage"], "cleaning", None),
        (["Inspection of fuses, strings and connectors: no defects"], "note", None),
        (["Inspection found the inverter offline"], "fault", "outage"),
        (["No communication"], "fault", "data_gap"),
        (["Wechselrichter ausgefallen, Tausch geplant"], "fault", "outage"),
    ],
)
def test_everyday_words(texts, kind, cause):
    meaning = load_taxonomy().explain(texts)
    assert meaning.kind == kind
    assert cause in (None, meaning.cause)


def test_a_teams_rules_go_first():
    own = b"- {words: [010, E-31*], cause: derating, severity: 1}\n- {words: [trip], kind: note}"
    explain = load_taxonomy(own).explain
    assert explain(["010"]) == explain(["e 315 outage"]) == Meaning("fault", "derating", 1)
    assert explain(["10"]) is None
    assert explain(["Trip to the site"]).kind == "note"


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (b"- {words: [a], cause: outtage}", "rule 1, cause: .* Did you mean 'outage'"),
        (b"- {words: [a], kind: note}\n- {words: [b], severty: 1}", "rule 2.*'severity'"),
        (b"words: [a]", "must be a list"),
        (b"- {words: [a", "not valid YAML"),
    ],
)
def test_a_broken_taxonomy_names_the_rule(own, message):
    with pytest.raises(HeliowatchError, match=message):
        load_taxonomy(own, tuple(CAUSES))


def test_the_example_taxonomy_loads():
    own = (Path(__file__).parents[2] / "include" / "taxonomy.yaml").read_bytes()
    assert load_taxonomy(own).explain(["Thermal derating"]) == Meaning("fault", "overheating", 2)
