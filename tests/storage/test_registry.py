from datetime import date

import numpy as np
import pytest

from heliowatch.domain.learning import Model
from heliowatch.storage import model_file, registry
from heliowatch.storage.registry import Registry, Version
from heliowatch.util.errors import HeliowatchError


def may(day):
    return date(2024, 5, day)


def test_model_comes_back_as_it_was_saved(folder):
    weights = np.arange(6, dtype="float32").reshape(2, 3).T
    arrays = {
        "odd": np.array([True]),
        "none": np.zeros((0, 2)),
        "weights": weights,
        "one": np.array(7),
    }
    model = Model(["light"], ["../é"], {"limit": 0.1}, arrays)
    path = Registry(folder).save("../p", "team.own:Detector", may(5), model)
    found = Registry(folder).load(path)
    assert (found.features, found.inverters, found.settings) == (
        ["light"],
        ["../é"],
        {"limit": 0.1},
    )
    for key, array in arrays.items():
        np.testing.assert_array_equal(found.arrays[key], array, strict=True)


def test_objects_are_not_pickled():
    with pytest.raises(TypeError, match="only numbers"):
        model_file.encode(Model(arrays={"a": np.array([{}])}))


def test_lost_or_damaged_model_is_absent_and_a_newer_one_refused(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(model_file, "MODEL_FORMAT", 2)
        path = Registry(folder).save("p", "m", may(5), Model())
    with pytest.raises(HeliowatchError, match=r"format 2.*Upgrade"):
        Registry(folder).load(path)
    folder.put({path: folder.get([path])[path][:50]})
    assert Registry(folder).load(path) is None
    assert Registry(folder).load("models/gone.npz") is None


def test_day_is_scored_by_the_pinned_or_else_the_last_promoted_version(connection):
    for day, promoted in (5, True), (12, True), (19, False):
        registry.record(connection, Version("p", "m", may(day), promoted=promoted, file=str(day)))
    registry.pin(connection, "p", "m", may(22), may(5))
    registry.pin(connection, "p", "m", may(25), None)
    used = [registry.in_force(connection, "p", "m", may(day)) for day in (4, 11, 21, 22, 25)]
    assert [version and version.due_on.day for version in used] == [None, 5, 12, 5, 12]
    assert sorted(registry.forget(connection, {"p": (date.min, date.max)})) == ["12", "19"]
