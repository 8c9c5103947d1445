import pandas as pd
import pytest
from tests.support.exports import ZONE, power, read


def test_huawei_smartlogger_has_a_block_for_each_device():
    export = read("""
        #SmartLogger ESN:100
        #INV1 ESN:101
        #Time;Upv1;Ipv1;Temp;Pac;Eac
        24-05-13 10:00:00;600;3;41;1.7;0.4;
        #INV2 ESN:102
        #Time;Pac;Eac
        24-05-13 10:00:00;2.5;0.6;
        24-05-13 10:15:00;oops;0.6;
    """)
    assert (power(export, "INV1"), power(export, "INV2")) == ([1.7], [2.5])
    assert set(export.samples.timestamp) == {pd.Timestamp("2024-05-13 10:00")}
    assert "'oops' in line 8" in export.losses[0]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Tag,Value", ["INV1.Pac [W],1500", "INV2.Pac [W],2500", "INV1.Udc,600", "INV1.State,ok"]),
        ("name,metric,value,unit", ["INV1,Pac,1500,W", "INV2,Pac,2.5,kW", "INV1,Udc,600,"]),
        ("_value,_field,inverter", ["1.5,ac_power,INV1", "2.5,ac_power,INV2", "600,Udc,INV1"]),
    ],
)
def test_a_row_for_each_tag_and_value(header, rows):
    export = read(f"time,{header}\n" + "".join(f"2024-05-13 10:00,{row}\n" for row in rows))
    assert (power(export, "INV1"), power(export, "INV2")) == ([1.5], [2.5])
    assert export.samples.voltage_dc[0] == 600


def test_another_kind_of_space_makes_no_other_tag():
    text = "time,tag,value\n2024-05-13 10:00,AC power,1\n2024-05-13 10:15,AC\u00a0power,2"
    assert power(read(text)) == [1, 2]


def test_tags_are_mapped_like_headers_and_keep_the_doubled_hour():
    text = "time,tag,value\n" + "".join(f"2024-10-27 02:30,x7,{value}\n" for value in (1, 2))
    export = read(text, devices={"roof": {"power_ac": "x7"}}, timezone=ZONE, as_written=False)
    assert power(export, "roof") == [1, 2]
    assert export.samples.timestamp.dt.hour.tolist() == [0, 1]
