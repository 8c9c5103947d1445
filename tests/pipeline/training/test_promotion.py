import math

import pytest

from heliowatch.domain.learning import Model
from heliowatch.pipeline.training.promotion import judge


def model(error, inverters="a", features="x"):
    return Model(list(features), list(inverters), {"error": error})


@pytest.mark.parametrize(
    ("new", "current", "promoted", "reason"),
    [
        (model(9), None, True, "first model"),
        (model(1), model(2), True, "no worse: error 1 against the current 2"),
        (model(2), model(2), True, "no worse"),
        (model(3), model(2), False, "worse: error 3 against the current 2"),
        (model(3, "ab"), model(2), True, "adds b"),
        (model(3, features="xy"), model(2), True, "newer; it uses more signals"),
        (model(3, features="y"), model(2), False, "worse"),
        (model(0, ""), model(2), False, "too little healthy history"),
        (model(math.nan), model(2), False, "cannot be measured"),
        (model(3), model(math.nan), True, "newer"),
    ],
)
def test_new_model_must_do_as_well_or_cover_more(new, current, promoted, reason):
    decision, why = judge(new, current, lambda model: model.settings["error"])
    assert (decision, why[: len(reason)]) == (promoted, reason)
