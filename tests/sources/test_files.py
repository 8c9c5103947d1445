import os
import sys
import zipfile
from contextlib import closing

import pytest
import yaml
from tests.support.exports import sunny
from tests.support.sources.kinds import assert_no_secret, each_kind
from tests.support.sources.servers import certificates, ftp_server, sftp_server, vsftpd
from tests.support.sources.web import SECRET

from heliowatch.airflow.workspace import open_workspace
from heliowatch.pipeline import logbook
from heliowatch.util.secrets import masked_url, split_login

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
@pytest.mark.parametrize("kind", ["sftp"], indirect=True)
def test_sftp_reads_large_files_and_links_to_files(kind, station, tmp_path):
    rows = sunny("2024-02-01", 100)
    rows.to_csv(tmp_path / "drop/all.csv", index=False)
    assert (tmp_path / "drop/all.csv").stat().st_size > 2**19
    for name, target in {"a.csv": "../all.csv", "gone.csv": "absent", "loop": "."}.items():
        (tmp_path / "drop/in" / name).symlink_to(target)
    station.configure(field=kind.source | {"path": "sftp:///in"})
    assert night(station).message == "1 of 1 files were new or changed."
    assert len(station.stored()) == len(rows)


@pytest.mark.servers
@pytest.mark.parametrize("passphrase", [None, "made-up"])
def test_sftp_logs_in_with_a_private_key(station, tmp_path, passphrase):
    import asyncssh

    own = asyncssh.generate_private_key("ssh-ed25519")
    (tmp_path / "a.csv").write_bytes(export(13, 1))
    with sftp_server(tmp_path, own) as (port, key):
        extra = {"host_key": f"nas {key}", "private_key_passphrase": passphrase}
        extra["private_key"] = own.export_private_key(passphrase=passphrase).decode()
        station.connect(
            {"conn_type": "ssh", "host": "127.0.0.1", "port": port, "login": "ops", "extra": extra}
        )
        station.configure(field={"path": "sftp:///a.csv", "conn_id": "source"})
        assert night(station).message == "1 of 1 files were new or changed."


@pytest.mark.servers
def test_ftp_over_tls_checks_the_certificate(station, tmp_path):
    ca, own = certificates(tmp_path)
    (tmp_path / "a.csv").write_bytes(export(13, 1))
    with ftp_server(tmp_path, certificate=own) as port:
        login = {"conn_type": "ftp", "login": "ops", "password": SECRET}
        station.configure(field={"path": f"ftp://127.0.0.1:{port}/*.csv", "conn_id": "source"})
        station.connect(login | {"extra": {"tls": True}})
        assert "certificate verify failed" in night(station).message
        station.connect(login | {"extra": {"tls": True, "ca_file": ca}})
        assert night(station).message == "1 of 1 files were new or changed."


@pytest.mark.servers
def test_vsftpd_gets_the_reused_tls_session_that_it_demands(station, tmp_path):
    ca, own = certificates(tmp_path)
    (drop := tmp_path / "drop").mkdir()
    for day in range(10, 15):
        (drop / f"{day}.csv").write_bytes(export(day, day))
    with vsftpd(drop, own) as port:
        station.connect({"conn_type": "ftp", "extra": {"tls": True, "ca_file": ca}})
        station.configure(field={"path": f"ftp://127.0.0.1:{port}{drop}", "conn_id": "source"})
        assert night(station).message == "5 of 5 files were new or changed."
    assert station.stored().power_ac.tolist() == [10, 11, 12, 13, 14]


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
    monkeypatch.setitem(sys.modules, "asyncssh", None)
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


@pytest.mark.servers
def test_an_sftp_logbook_s_password_goes_only_to_a_known_host(station, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "log.csv").write_text("start,end,device,event\n2024-05-13,2024-05-14,inv1,outage\n")
    passwords = []

    def entries(url):
        with closing(open_workspace(station.config)) as workspace:
            plant = workspace.plant("field").model_copy(update={"logbook": url})
            return logbook.entries(workspace, plant)

    with sftp_server(tmp_path, passwords=passwords) as (port, key):
        station.configure(field=None)
        assert (entries(f"sftp://ops:{SECRET}@127.0.0.1:{port}/log.csv"), passwords) == ([], [])
        login = {"login": "ops", "password": SECRET, "extra": {"host_key": key}}
        station.connect({"conn_type": "sftp", **login})
        station.configure(field={"path": f"sftp://127.0.0.1:{port}/in", "conn_id": "source"})
        assert len(entries(f"sftp://127.0.0.1:{port}/log.csv")) == 1
    assert_no_secret(station)


@pytest.mark.servers
def test_a_password_that_starts_like_a_port_is_used_and_shown_nowhere(station, tmp_path):
    (folder := tmp_path / "drop/a@site").mkdir(parents=True)
    (folder / "a.csv").write_bytes(export(13, 1))
    with ftp_server(folder.parent, password="2024/s3cret") as port:
        station.configure(field={"path": f"ftp://ops:2024/s3cret@127.0.0.1:{port}/**/*.csv"})
        assert night(station).state == "ok"
    outcome = night(station)
    assert outcome.state == "failed"
    assert_no_secret(station, outcome.message)


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("ftp://ops:2024/abc@nas/in", ("ftp://nas/in", "ops", "2024/abc")),
        ("ftp://a.b:2024/abc@nas:21/in", ("ftp://nas:21/in", "a.b", "2024/abc")),
        ("ftp://a.b:123456/abc@nas/in", ("ftp://nas/in", "a.b", "123456/abc")),
        ("ftp://nas.example:21/ops@site.example/in", None),
        ("ftp://localhost:21/a@b/in", None),
        ("ftp://nas:21/in/inv1@*.csv", None),
        ("ftp://nas:21/in@2024/*.csv", None),
    ],
)
def test_a_port_is_told_from_a_password(url, parts):
    assert split_login(url) == (parts or (url, None, None))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://a.example:8443/a.csv?key=ab@cd", "https://a.example:8443/a.csv?key=***"),
        ("sftp://ops:2024/abc@host/in", "sftp://ops:***@host/in"),
        ("https://j.doe:2024/a@b@192.0.2.1/a.csv", "https://j.doe:***@192.0.2.1/a.csv"),
        ("ftp://ops:a@b/c:d@host:21/in", "ftp://ops:***@host:21/in"),
        ("ftp://host:21/in@2024/*.csv", "ftp://host:21/in@2024/*.csv"),
        ("https://host/a.csv?sig=abc&se=1", "https://host/a.csv?sig=***&se=***"),
        ("abfs://box@account.dfs.core.windows.net/in/day?.csv", None),
        ("exports/a:b@c.csv", None),
    ],
)
def test_a_url_is_shown_without_its_secrets(url, shown):
    assert masked_url(url) == (shown or url)


def test_the_files_of_a_server_that_was_reached_keep_names_of_their_own():
    url = "http://nas:8080/inv1@may.csv"
    assert masked_url(url, is_reached=True) == url
    assert masked_url("http://ops:word@nas/a.csv", is_reached=True) == "http://ops:***@nas/a.csv"


@pytest.mark.parametrize(
    ("header", "cell", "signal", "value"),
    [
        ("Power setpoint (%)", 60, "power_limit_percent", 60),
        ("Status", "Derating", "status", "Derating"),
        ("Frequency (Hz)", 50.2, "frequency", 50.2),
    ],
)
def test_a_state_that_names_no_device_is_every_inverter_s(station, header, cell, signal, value):
    station.config.with_name("a.csv").write_bytes(export(13, 1))
    station.config.with_name("b.csv").write_text(f"Time,{header}\n2024-05-13 12:00,{cell}\n")
    station.configure(field={"path": "*.csv"})
    assert night(station).state == "ok"
    stored = station.stored().groupby("device").last()
    assert stored.loc[["inv1", "inv2"], signal].tolist() == [value, value]
    assert stored.loc["inv1", "power_ac"] == 1


@pytest.mark.parametrize(("ac_kw", "shares"), [(None, [10, 30]), (10, [20, 20])])
def test_the_inverters_in_service_share_a_plant_s_limit_in_kw(station, ac_kw, shares):
    station.config.with_name("a.csv").write_text("Time,Power limit (kW)\n2024-05-13 12:00,40\n")
    station.configure(field={"path": "a.csv"})
    fleet = yaml.safe_load(station.config.read_text())
    fleet["plants"][0]["inverters"] = [
        {"id": "small", "dc_kw": 12, "ac_kw": 10},
        {"id": "large", "dc_kw": 36, "ac_kw": ac_kw},
        {"id": "old", "dc_kw": 50, "removed": "2024-01-01"},
    ]
    station.config.write_text(yaml.safe_dump(fleet))
    night(station)
    limits = station.stored(area="samples").set_index("device")["power_limit"]
    assert limits[["small", "large"]].tolist() == shares
    assert "old" not in limits
    assert station.stored().set_index("device")["power_limit"]["inverter"] == 40


def test_a_team_s_own_raw_folder_is_not_taken_for_a_used_lake(station):
    (station.config.parent / "raw").mkdir()
    (station.config.parent / "raw/a.csv").write_bytes(export(13, 1))
    station.configure(settings={"storage": "."}, field={"path": "raw"})
    assert night(station).message.startswith("1 of 1")
