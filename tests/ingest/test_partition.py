import pandas as pd

from heliowatch.ingest.partition import row_hashes


def test_hashes_see_values_and_not_their_order():
    def hashes(rows):
        return sorted(row_hashes(rows))

    noon = pd.Timestamp("2024-05-01 12:00", tz="Europe/Madrid")
    frame = pd.DataFrame({"timestamp": noon, "device": "inv", "power_ac": [1.0, 2.0]})
    assert hashes(frame) == hashes(frame.iloc[::-1, ::-1].assign(ghi=float("nan")))
    assert hashes(frame) != hashes(frame.assign(power_ac=[1.0, 2.001]))
    assert hashes(frame) != hashes(frame.rename(columns={"power_ac": "power_dc"}))
