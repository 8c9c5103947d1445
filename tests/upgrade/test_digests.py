import pandas as pd
from tests.ingest.test_auxiliary import read

from heliowatch.ingest.partition import digest, row_hashes
from heliowatch.upgrade.digests import compare_days


def test_a_day_that_the_first_release_read_without_its_status_has_not_changed():
    samples = read("Pac (kW),Status", "1,Run", "2,Run", ",Off").samples
    first_release = {"2024-05-14": digest(row_hashes(samples[:2].drop(columns="status")))}
    now, changed = compare_days(samples, "UTC", first_release)
    assert changed == set()
    corrected = samples.assign(status=pd.array(["Run", "Fault", "Off"], "string"))
    assert compare_days(corrected, "UTC", now)[1] == {"2024-05-14"}
    assert compare_days(samples.assign(power_ac=3.0), "UTC", first_release)[1] == {"2024-05-14"}
