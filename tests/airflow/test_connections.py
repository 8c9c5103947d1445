import json

import pytest

from heliowatch.airflow.connections import storage_options
from heliowatch.util.errors import HeliowatchError


def connect(monkeypatch, **connection):
    monkeypatch.setenv("AIRFLOW_CONN_LAKE", json.dumps(connection))


def test_an_aws_connection_becomes_s3fs_options(monkeypatch):
    extra = {"endpoint_url": "http://127.0.0.1:9", "region_name": "eu-west-1", "verify": False}
    connect(monkeypatch, conn_type="aws", login="made-up", password="made-up-too", extra=extra)
    assert storage_options("lake") == {
        "key": "made-up",
        "secret": "made-up-too",
        "endpoint_url": "http://127.0.0.1:9",
        "client_kwargs": {"region_name": "eu-west-1", "verify": False},
    }


def test_a_role_is_refused_rather_than_ignored(monkeypatch):
    connect(monkeypatch, conn_type="aws", extra={"role_arn": "arn:made-up"})
    with pytest.raises(HeliowatchError, match="role_arn"):
        storage_options("lake")


def test_any_other_connection_gives_its_extra(monkeypatch):
    connect(monkeypatch, conn_type="generic", extra={"project": "solar"})
    assert storage_options("lake") == {"project": "solar"}
