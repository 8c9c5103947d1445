import os
import sys
import zipfile
from contextlib import closing

import pytest
from tests.support.sources.kinds import assert_no_secret, each_kind
from tests.support.sources.servers import ftp_server, sftp_server
from tests.support.sources.web import SECRET

from heliowatch.airflow.workspace import open_workspace
from heliowatch.pipeline import logbook
from heliowatch.util.secrets import masked_url

DROPS = [one for one in each_kind() if one.values[0] in ("folder", "sftp", "ftp")]


def export(day, power):
    return f"timestamp,device,power_ac\n2024-05-{day} 12:00,inv1,{power}\n".encode()


def night(station):
    return station.night("2024-05-14")["field"]


@pytest.mark.parametrize("kind", DROPS, indirect=True)
def test_names_that_are_not_utf8_are_read_and_kept_apart(kind, station, tmp_path):
    for day, name in enumerate([b"S\xfcd.csv", b"S\xe4d.csv", "Süd 1.csv".encode()], 11):
        (tmp_path / "drop/in" / os.fsdecode(name)).write_bytes(export(day, day))
    assert night(station).state == "ok"
    stored = station.stored()
    assert stored.power_ac.tolist() == [11, 12, 13]
    names = [name.rpartition("/")[2] for name in stored.file]
    assert names == [r"S\xfcd.csv", r"S\xe4d.csv", "Süd 1.csv"]


@pytest.mark.servers
@pytest.mark.parametrize("mlsd", [True, False])
@pytest.mark.parametrize("times", [(1.7e9, 1.7e9 + 1), None], ids=["a second later", "at once"])
def test_a_changed_ftp_file_of_the_same_size_is_read_again(station, tmp_path, mlsd, times):
    (file := tmp_path / "drop/2024/a.csv").parent.mkdir(parents=True)
    with ftp_server(tmp_path / "drop", mlsd) as port:
        station.configure(field={"path": f"ftp://ops:{SECRET}@127.0.0.1:{port}/**/*.csv"})
        for power in (0, 1):
            before = file.stat().st_mtime if power else None
            file.write_bytes(export(13, power))
            if moment := times[power] if times else before:
                os.utime(file, (moment, moment))
            night(station)
            assert station.stored().power_ac.tolist() == [power]


@pytest.mark.servers
@pytest.mark.parametrize("kind", ["sftp"], indirect=True)
def test_sftp_trusts_only_a_known_host_key(kind, station, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "drop/in/a.csv").write_bytes(export(13, 1))
    key, port = kind.connection["extra"]["host_key"], kind.connection["port"]
    with sftp_server(tmp_path) as (_, other_key):
        for extra, said in [({}, "is not known"), ({"host_key": other_key}, "has changed")]:
            station.connect(kind.connection | {"extra": extra})
            outcome = night(station)
            assert (outcome.state, f"host key {said}" in outcome.message) == ("failed", True)
    (tmp_path / ".ssh").mkdir()
    (tmp_path / ".ssh/known_hosts").write_text(f"[127.0.0.1]:{port} {key}\n")
    station.connect(kind.connection | {"extra": {}})
    assert night(station).state == "ok"


@pytest.mark.servers
def test_sftp_logs_in_with_a_private_key(station, tmp_path):
    import asyncssh

    own = asyncssh.generate_private_key("ssh-ed25519")
    (tmp_path / "a.csv").write_bytes(export(13, 1))
    with sftp_server(tmp_path, own) as (port, key):
        extra = {"host_key": key, "private_key": own.export_private_key().decode()}
        station.connect(
            {"conn_type": "ssh", "host": "127.0.0.1", "port": port, "login": "ops", "extra": extra}
        )
        station.configure(field={"path": "sftp:///a.csv", "conn_id": "source"})
        assert night(station).message == "1 of 1 files were new or changed."


@pytest.mark.servers
def test_ftp_over_tls_checks_the_certificate(station, tmp_path):
    import trustme

    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    (tmp_path / "a.csv").write_bytes(export(13, 1))
    with ftp_server(tmp_path, certificate=str(tmp_path / "own.pem")) as port:
        login = {"conn_type": "ftp", "login": "ops", "password": SECRET}
        station.configure(field={"path": f"ftp://127.0.0.1:{port}/*.csv", "conn_id": "source"})
        station.connect(login | {"extra": {"tls": True}})
        assert "certificate verify failed" in night(station).message
        station.connect(login | {"extra": {"tls": True, "ca_file": str(tmp_path / "ca.pem")}})
        assert night(station).message == "1 of 1 files were new or changed."


@pytest.mark.servers
@pytest.mark.parametrize("kind", ["s3"], indirect=True)
def test_a_lake_at_the_root_of_the_bucket_hides_no_export(kind, station, tmp_path):
    import s3fs

    bucket = kind.source["path"].removesuffix("/in/*.csv")
    client = s3fs.S3FileSystem(
        key="a", secret="b", endpoint_url=kind.connection["extra"]["endpoint_url"]
    )
    client.pipe({f"{bucket}/raw/a.csv": export(12, 1), f"{bucket}/b.csv": export(13, 2)})
    lake = {"storage": bucket, "storage_conn_id": "source", "database": "sqlite:///own.db"}
    station.configure(settings=lake, field={"path": bucket})
    assert [night(station).message[:6] for _ in range(2)] == ["2 of 2", "0 of 2"]
    station.configure(settings=lake, field={"path": f"{bucket}-absent/in/*.csv"})
    assert night(station).state == "failed"
    station.configure(settings=lake, field={"path": f"{bucket}/absent/*.csv"})
    assert night(station).state == "warning"


@pytest.mark.parametrize("storage", [".", "lake"])
def test_the_lake_s_own_files_are_no_exports(station, storage):
    station.config.with_name("a.csv").write_bytes(export(13, 1))
    station.configure(settings={"storage": storage}, field={"path": "."})
    night(station)
    station.stored(area="samples")
    assert night(station).message == "0 of 1 files were new or changed."


def test_a_chained_url_reads_inside_an_archive(station, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", export(13, 1))
    station.configure(field={"path": f"zip://*.csv::file://{tmp_path}/all.zip"})
    assert night(station).message == "1 of 1 files were new or changed."


def test_a_missing_library_names_its_extra(station, monkeypatch):
    monkeypatch.setitem(sys.modules, "paramiko", None)
    monkeypatch.delitem(sys.modules, "heliowatch.sources.stores.sftp", raising=False)
    station.configure(field={"path": "sftp://127.0.0.1/in"})
    assert "pip install 'heliowatch[sftp]'" in night(station).message


@pytest.mark.servers
def test_a_logbook_s_password_is_used_and_shown_nowhere(station, tmp_path):
    (tmp_path / "log.csv").write_text(
        "start,end,device,event\n2024-05-13,2024-05-14,inv1,outage\nx,,,\n"
    )
    station.configure(field=None)
    with ftp_server(tmp_path) as port, closing(open_workspace(station.config)) as workspace:
        for password in (SECRET, f"x{SECRET}"):
            url = f"ftp://ops:{password}@127.0.0.1:{port}/log.csv"
            plant = workspace.plant("field").model_copy(update={"logbook": url})
            assert len(logbook.entries(workspace, plant)) == 1
    assert_no_secret(station)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("ftp://ops:a@b/c:d@host:21/in", "ftp://ops:***@host:21/in"),
        ("ftp://host:21/in@2024/*.csv", "ftp://host:21/in@2024/*.csv"),
        ("https://host/a.csv?sig=abc&se=1", "https://host/a.csv?sig=***&se=***"),
        ("abfs://box@account.dfs.core.windows.net/in/day?.csv", None),
        ("exports/a:b@c.csv", None),
    ],
)
def test_a_url_is_shown_without_its_secrets(url, shown):
    assert masked_url(url) == (shown or url)
