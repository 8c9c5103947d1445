import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slack_sdk.models.blocks import Block
from tests.support.desk import fault, may

from heliowatch.alerts import compose, mail, slack
from heliowatch.alerts.changes import Change
from heliowatch.alerts.shown import ShownIncident


def shown(plant="north", tariff=None, **changes):
    values = fault(**changes).model_dump()
    return ShownIncident.model_construct(
        **values, id="k2", plant=plant, diagnosed_cause=values["cause"], tariff=tariff
    )


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({}, "24% under expected since 12 May, a loss of 310 kWh (about 52 kWh a day)."),
        (
            {"closed_on": may(12), "last_seen_on": may(12), "lost_kwh": 2.34, "tariff": 0.1},
            "24% under expected on 12 May, a loss of 2.3 kWh, worth 0.23.",
        ),
        (
            {"summary": "no data", "lost_kwh": 0, "started_on": may(-150)},
            "No data since 1 Dec 2024.",
        ),
    ],
)
def test_the_account_of_an_incident(changes, text):
    assert shown(**changes).account(may(17)) == text


names = st.text("&<>*@!|é☀ =?a", min_size=1, max_size=200) | st.just("&" * 200)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(name=names, how_many=st.sampled_from([1, 7, 40]), reason=st.sampled_from(["", "<" * 5000]))
def test_any_night_fits_slacks_limits_and_mentions_nobody(name, how_many, reason):
    one = shown(name, device=name, reasons=[reason])
    news = compose.News(
        may(17),
        [Change(kind, one) for kind in compose.KINDS for _ in range(how_many)],
        {f"{name}{number}": reason for number in range(how_many)},
        [name],
        [one] * how_many,
    )
    message = compose.nightly(news, "https://airflow.example.org/heliowatch")
    payload = slack.payload(message)
    assert len(payload["blocks"]) <= 50
    assert len(json.dumps(payload["blocks"], ensure_ascii=False)) <= slack.MOST_LETTERS
    for block in payload["blocks"]:
        Block.parse(block).validate_json()
    texts = [block["text"] for block in payload["blocks"] if block["type"] == "section"]
    assert all(text["verbatim"] and text["text"] for text in texts)
    assert any("/incidents/k2" in text["text"] for text in texts)
    everything = " ".join([payload["text"], *(text["text"] for text in texts)])
    assert not re.search(r"<(?!https://airflow)|&(?!amp;|lt;|gt;)", everything)
    lines = mail.build(message, ["ops@example.org"], {}).as_bytes().splitlines()
    assert max(map(len, lines)) <= 998


def test_the_chart_travels_inside_the_html():
    message = compose.nightly(compose.News(may(17), [Change("opened", shown())]))
    built = mail.build(message, ["ops@example.org"], {"k2": b"png"})
    kinds = [part.get_content_type() for part in built.walk()]
    assert kinds == [
        *("multipart/alternative", "text/plain"),
        *("multipart/related", "text/html", "image/png"),
    ]
    html, image = list(built.walk())[-2:]
    assert f'src="cid:{image["Content-ID"].strip("<>")}"' in html.get_content()
    assert "href" not in html.get_content()
