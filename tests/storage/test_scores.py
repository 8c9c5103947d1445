from datetime import date

import pandas as pd

from heliowatch.storage.records import scores


def daily(days, devices, **columns):
    days = [date(2024, 5, day) for day in days]
    return pd.DataFrame(
        columns, pd.MultiIndex.from_product([days, devices], names=["day", "device"])
    )


def test_scores_come_back_exactly_though_inverters_and_columns_change(connection):
    early = daily([1, 2], ["z", "1"], flag=[0.1 + 0.2, None, 1e-300, float("inf")])
    late = daily([3], ["z", "new"], flag=[0.0, 1.0], kpi=[0.5, 0.25])
    scores.write(connection, "p", "d", late)
    scores.write(connection, "p", "d", early)
    found = scores.read(connection, "p", "d")
    pd.testing.assert_frame_equal(found, pd.concat([early, late]), check_exact=True)
    scores.forget(connection, {"p": date(2024, 5, 2)})
    assert scores.read(connection, "p", "d", first=date(2024, 5, 2)).empty
    assert len(scores.read(connection, "p", "d")) == 2
