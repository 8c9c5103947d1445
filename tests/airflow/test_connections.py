import json
import os
import pickle
import subprocess
import sys
from urllib.request import urlopen

import pytest
import yaml
from tests.support import stores

from heliowatch.airflow.connections import storage_options
from heliowatch.airflow.workspace import current_workspace
from heliowatch.simulation import make_plant
from heliowatch.storage.folder import Folder
from heliowatch.util.errors import HeliowatchError

ROLE = "arn:aws:iam::123456789012:role/solar"


def connect(monkeypatch, **connection):
    monkeypatch.setenv("AIRFLOW_CONN_LAKE", json.dumps(connection))


@pytest.fixture
def no_providers(monkeypatch):
    for module in "amazon.aws.hooks.base_aws", "google.common.hooks.base_google":
        monkeypatch.setitem(sys.modules, f"airflow.providers.{module}", None)


@pytest.fixture(scope="module")
def new_bucket():
    with stores.s3() as make:
        yield make


def test_aws_keys_need_no_provider(monkeypatch, no_providers):
    extra = {"endpoint_url": "http://127.0.0.1:9", "region_name": "eu-west-1", "verify": False}
    connect(monkeypatch, conn_type="aws", login="made-up", password="made-up-too", extra=extra)
    assert storage_options("lake") == {
        "key": "made-up",
        "secret": "made-up-too",
        "endpoint_url": "http://127.0.0.1:9",
        "client_kwargs": {"region_name": "eu-west-1", "verify": False},
    }


def test_without_the_provider_a_role_is_refused_with_the_remedy(monkeypatch, no_providers):
    connect(monkeypatch, conn_type="aws", extra={"role_arn": ROLE})
    with pytest.raises(HeliowatchError, match="pip install apache-airflow-providers-amazon"):
        storage_options("lake")


@pytest.mark.cluster
def test_a_role_is_assumed_here_and_again_in_a_worker_process(monkeypatch, new_bucket):
    url, login = new_bucket()
    address = {"endpoint_url": login["endpoint_url"]}
    extra = {"role_arn": ROLE, "region_name": "us-east-1", "service_config": {"sts": address}}
    connect(monkeypatch, conn_type="aws", login="test", password="test", extra=extra | address)
    options = storage_options("lake")
    Folder(url, options).put({"a": b"1"})
    assert Folder(url, pickle.loads(pickle.dumps(options))).get(["a"]) == {"a": b"1"}
    with urlopen(f"{login['endpoint_url']}/moto-api/data.json") as answer:
        assumed = json.load(answer)["sts"]["AssumedRole"]
    assert [role["role_arn"] for role in assumed] == [ROLE, ROLE]


@pytest.mark.cluster
def test_a_listing_does_not_hide_what_another_process_writes_later(new_bucket):
    url, login = new_bucket()
    server, worker = Folder(url, login), Folder(url, login | {"anon": False})
    worker.put({"days/a": b"1"})
    assert server.names("days") == ["a"]
    worker.put({"days/b": b"2", "days/a": b"longer"})
    assert server.get(["days/a", "days/b"]) == {"days/a": b"longer", "days/b": b"2"}
    assert server.names("days") == ["a", "b"]


def test_the_server_takes_a_renewed_login_at_once(tmp_path, monkeypatch):
    plant = make_plant(1).model_dump(mode="json", exclude_defaults=True)
    config = tmp_path / "fleet.yaml"
    config.write_text(yaml.safe_dump({"storage_conn_id": "lake", "plants": [plant]}))
    monkeypatch.setenv("HELIOWATCH_CONFIG", str(config))
    connect(monkeypatch, conn_type="generic", extra={"token": "old"})
    assert current_workspace().storage_options == {"token": "old"}
    connect(monkeypatch, conn_type="generic", extra={"token": "new"})
    assert current_workspace().storage_options == {"token": "new"}


@pytest.mark.parametrize(
    ("connection", "options"),
    [
        ({"login": "solar", "password": "key"}, {"account_name": "solar", "account_key": "key"}),
        (
            {"host": "https://solar.blob.example/", "login": "app", "password": "secret"}
            | {"extra": {"tenant_id": "t"}},
            {"account_name": "solar", "account_host": "solar.blob.example", "tenant_id": "t"}
            | {"client_id": "app", "client_secret": "secret"},
        ),
        (
            {"login": "solar", "extra": {"sas_token": "?sig=1", "tenant_id": ""}},
            {"account_name": "solar", "sas_token": "sig=1"},
        ),
        ({"login": "x", "extra": {"connection_string": "all"}}, {"connection_string": "all"}),
        (
            {"extra": {"account_name": "solar", "account_key": "key"}},
            {"account_name": "solar", "account_key": "key"},
        ),
    ],
    ids=["key", "service principal", "SAS", "connection string", "adlfs's own names"],
)
def test_an_azure_connection_becomes_adlfs_options(monkeypatch, connection, options):
    connect(monkeypatch, conn_type="wasb", **connection)
    assert storage_options("lake") == options


SAS_URL = "https://solar.blob.example/box?sv=1&sig=a%2Fb"
BY_SAS = {"account_host": "solar.blob.example", "sas_token": "sv=1&sig=a%2Fb"}
APP = {"login": "app", "password": "secret"}
BY_APP = {"tenant_id": "t", "client_id": "app", "client_secret": "secret"}


@pytest.mark.parametrize(
    ("kind", "connection", "options"),
    [
        ("wasb", {"extra": {"sas_token": SAS_URL}}, BY_SAS),
        ("wasb", {"login": "other", "extra": {"extra__wasb__sas_token": SAS_URL}}, BY_SAS),
        ("wasb", {"host": SAS_URL}, BY_SAS),
        ("azure", APP | {"extra": {"tenantId": "t", "account_name": "solar"}}, BY_APP),
        ("azure_data_lake", APP | {"extra": {"tenant": "t", "account_name": "solar"}}, BY_APP),
        ("adls", APP | {"host": "solar", "extra": {"tenant_id": "t"}}, BY_APP),
        ("adls", {"host": "solar", "login": "x", "password": "key"}, {"account_key": "key"}),
        (
            "adls",
            APP | {"extra": {"tenant_id": "t", "account_url": "https://solar.dfs.example"}},
            BY_APP | {"account_host": "solar.blob.example"},
        ),
    ],
)
def test_each_type_of_azure_connection_is_read_as_its_hook_does(
    monkeypatch, kind, connection, options
):
    connect(monkeypatch, conn_type=kind, **connection)
    assert storage_options("lake") == {"account_name": "solar"} | options


@pytest.mark.parametrize(
    ("extra", "token"),
    [({"key_path": "/k"}, "/k"), ({"keyfile_dict": '{"a": 1}'}, {"a": 1}), ({"token": "t"}, "t")],
)
def test_a_google_key_needs_no_provider(monkeypatch, no_providers, extra, token):
    connect(monkeypatch, conn_type="google_cloud_platform", extra=extra | {"project": "solar"})
    assert storage_options("lake") == {"project": "solar", "token": token}


def test_any_other_connection_gives_its_extra(monkeypatch):
    connect(monkeypatch, conn_type="generic", extra={"project": "solar"})
    assert storage_options("lake") == {"project": "solar"}


def test_a_hooks_log_stays_off_the_command_lines_output(tmp_path):
    script = (
        "from heliowatch.airflow.connections import get_connection; get_connection('lake');"
        "from airflow.sdk import BaseHook; BaseHook().log.warning('logged in')"
    )
    env = os.environ | {"AIRFLOW_HOME": str(tmp_path), "AIRFLOW_CONN_LAKE": "generic://host"}
    result = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")
    assert "logged in" in result.stderr
