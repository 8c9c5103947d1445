import pytest
from typer.testing import CliRunner

from heliowatch.cli import build_app


@pytest.fixture
def read(tmp_path):
    def read(text, *options):
        (tmp_path / "a.csv").write_text(text)
        return CliRunner().invoke(build_app(), ["read", str(tmp_path / "a.csv"), *options])

    return read


def test_canonical_csv_sorted_by_device_and_time(read):
    result = read(
        "Zeit;WR;Pac [W]\n13.05.2024 10:05;b;1500\n13.05.2024 10:00;b;5\n13.05.2024 10:00;=a;7\n"
    )
    assert result.stdout.splitlines() == [
        "timestamp,device,power_ac",
        "2024-05-13T10:00:00,'=a,0.007",
        "2024-05-13T10:00:00,b,0.005",
        "2024-05-13T10:05:00,b,1.5",
    ]
    assert "power_ac is 'Pac [W]'" in result.stderr


def test_timezone_gives_the_doubled_hour_its_two_offsets(read):
    options = ["--timezone", "Europe/Berlin", "--column", "power_ac=x", "--unit", "power_ac=MW"]
    assert read("time,x\n2024-10-27 02:30,1\n2024-10-27 02:30,2\n", *options).stdout.split()[
        1:
    ] == [
        "2024-10-27T02:30:00+02:00,inverter,1000",
        "2024-10-27T02:30:00+01:00,inverter,2000",
    ]


def test_the_files_own_offset_stays(read):
    result = read("time,power_ac\n2024-05-13 10:00-07:00,1\n", "--timezone", "UTC")
    assert "2024-05-13T10:00:00-07:00" in result.stdout


def test_a_file_with_only_the_dc_side_says_what_it_lacks(read):
    assert "no AC power" in read("time,DC power\n2024-05-13 10:00,1\n").stderr


def test_a_bad_option_names_the_nearest_spelling(read):
    assert "Did you mean 'Europe/Berlin'" in str(read("", "--timezone", "Europe/Berln").exception)
