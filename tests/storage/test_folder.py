import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliowatch.storage.folder import Folder
from heliowatch.util.slug import slug


@settings(derandomize=True, max_examples=200)
@given(st.text(min_size=1, max_size=300) | st.sampled_from(["..", "../x", "/", "CON", "a\\b"]))
def test_any_name_is_one_short_plain_path_component(name):
    assert re.fullmatch(r"[a-z0-9][a-z0-9-]{9,50}", slug(name))


def test_look_alike_names_stay_apart_on_a_disk_that_ignores_case():
    names = ["North", "north", "north ", "north/", "x" * 199 + "a", "x" * 199 + "b", "北", "南"]
    assert len({slug(name).lower() for name in names}) == len(names)


def test_files_are_put_listed_and_removed(folder):
    folder.put({"a/one": b"1", "a/two": b"2"})
    assert folder.names("a") == ["one", "two"]
    folder.remove(["a/two", "a/never"])
    assert folder.get(["a/one", "a/two"]) == {"a/one": b"1"}
    assert folder.names("a") == ["one"]
    assert folder.names("b") == []


def test_a_folder_is_used_under_its_own_name(tmp_path):
    Folder(str(tmp_path / "a::b")).put({"file": b"1"})
    assert (tmp_path / "a::b/file").read_bytes() == b"1"


def test_failed_write_keeps_the_old_file_and_leaves_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    folder = Folder(str(tmp_path))
    folder.put({"file": b"old"})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        folder.put({"file": b"new"})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
