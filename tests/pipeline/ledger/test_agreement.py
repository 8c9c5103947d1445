"""Whatever is scanned and reviewed, every view, export and API answer has the same totals."""

import csv
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from tests.support import panel
from tests.support.books import NO_DATA, PLANT, Books, april, incident, losing, produced, stopped
from tests.support.desk import text_of
from tests.support.panel import Document
from typer.testing import CliRunner

from heliowatch.cli import build_app
from heliowatch.diagnosis.causes import CAUSES
from heliowatch.pipeline.delivery import Senders, deliver

DEVICES, LAST = ["inv07", "inv08", "inv09"], 45
FREE = [name for name, cause in CAUSES.items() if cause.category == "data"]
OWNER = {"channel": "email", "to": ["owner@example.org"], "monthly_report": True}
PERIOD = {"plant": PLANT, "first": april(1), "last": april(LAST)}


class Life:
    """Random events on a store, and beside it what each incident should then have cost."""

    def __init__(self, folder, seed):
        self.random, self.books = np.random.default_rng(seed), Books(folder, alerts=[OWNER])
        self.books.keys["plants"][0]["tariffs"] = [{"since": april(18), "price": 0.3}]
        self.books.configure()
        self.web, self.found, self.reviews = panel.client(self.books.workspace), {}, {}
        self.silent = {(self.pick(DEVICES), int(day)) for day in self.random.integers(1, LAST, 8)}
        for _ in range(5):
            self.open_one()

    def pick(self, choices):
        return list(choices)[self.random.integers(len(choices))]

    def open_one(self):
        """Some are opened days late, and some have lost more or less than their days say."""
        cause = self.pick(
            [name for name in CAUSES if name not in self.found and name != "data_gap"]
        )
        first = int(self.random.integers(1, LAST - 3))
        opened, last = first + self.pick([0, 0, 3]), min(first + self.pick([3, 9, 30]), LAST)
        one = incident(self.pick([*DEVICES, ""]), cause, first, last)
        days = {
            (device, day): self.random.uniform(1, 40) * (cause not in FREE)
            for device in ([one.device] if one.device else DEVICES)
            for day in range(opened, last + 1)
        }
        lost = sum(days.values()) * self.pick([1, 1, 0.8, 1.3])
        self.found[cause] = (
            one.model_copy(update={"opened_on": april(opened), "lost_kwh": lost}),
            days,
        )
        self.scan()

    def withdraw_one(self):
        """Its days go on naming it, as when the scan takes an incident back."""
        cause = self.pick(self.found)
        self.found[cause] = (
            self.found[cause][0].model_copy(update={"severity": 0}),
            self.found[cause][1],
        )
        self.scan()

    def late_data(self):
        self.silent -= {self.pick(sorted(self.silent))}
        self.scan()

    def scan(self):
        changes = {}
        for key in ((device, day) for device in DEVICES for day in range(1, LAST + 1)):
            parts = [(one, days[key]) for one, days in self.found.values() if key in days]
            lost = sum(kwh for _, kwh in parts)
            is_stop = any(one.cause.endswith("outage") for one, _ in parts)
            day = NO_DATA if key in self.silent else stopped(2) if is_stop else produced(395 - lost)
            changes[key] = day | (losing(*parts) if parts else {})
        self.ids = self.books.write(changes, self.standing(), last=LAST)

    def standing(self):
        return [one for one, _ in self.found.values() if one.severity]

    def review(self):
        cause, action = self.pick(self.ids), self.pick(["false", "correct", "correct", "accept"])
        body = {"action": action} | ({"cause": self.pick(CAUSES)} if action == "correct" else {})
        answer = self.web.post(f"/api/v1/incidents/{self.ids[cause]}/verdicts", json=body)
        self.reviews.setdefault(cause, {})[answer.raise_for_status().json()["id"]] = body

    def undo(self):
        for cause in [name for name in self.ids if self.reviews.get(name)][:1]:
            del self.reviews[cause][number := self.pick(self.reviews[cause])]
            self.web.post(
                f"/incidents/{self.ids[cause]}", data={"undoes": number}
            ).raise_for_status()

    def exclude(self):
        start = pd.Timestamp(april(int(self.random.integers(1, LAST)))) + pd.Timedelta(hours=11)
        end = start + pd.Timedelta(hours=self.pick([1, 5, 70]))
        body = {"starts_at": start.isoformat(), "ends_at": end.isoformat(), "reason": "Storm"}
        body |= {"plant": PLANT, "inverters": self.pick([[], ["inv07"]])}
        self.web.post("/api/v1/exclusions", json=body).raise_for_status()

    def losses(self):
        lost = Counter()
        for one in self.standing():
            reviews = list(self.reviews.get(one.cause, {}).values())
            if not (reviews and reviews[-1]["action"] == "false"):
                said = [review for review in reviews if review["action"] != "accept"][-1:]
                cause = said[0].get("cause", one.cause) if said else one.cause
                lost[cause] += one.lost_kwh * (cause not in FREE)
        return +lost

    def table(self, address, **query):
        answer = self.web.get(address, params=query).raise_for_status()
        if address.endswith(".csv"):
            return frame(answer.text)
        return pd.DataFrame(answer.json()["items"])

    def export(self, *arguments):
        arguments = ["export", *arguments, f"--config={self.books.config}"]
        return frame(CliRunner().invoke(build_app(), arguments).stdout)

    def text(self, address, **query):
        return Document(self.web.get(address, params=query).raise_for_status().text).text


def frame(text):
    rows = pd.DataFrame(csv.DictReader(text.splitlines()))
    numbers = rows.filter(regex="_kwh|money|revenue|availability|ratio|hours").replace("", np.nan)
    return rows.assign(**numbers.astype(float))


def by_cause(rows):
    if "lost_kwh" in rows:
        sums = rows.groupby("cause")["lost_kwh"].sum()
    else:
        sums = rows.filter(regex="^lost_").sum().rename(lambda name: name[5:-4])
    return sums[sums > 0].to_dict()


def after(label, text):
    return float(re.search(rf"{label} ([\d,.]+)", text)[1].replace(",", ""))


@pytest.mark.parametrize("seed", range(8))
def test_every_view_has_the_same_totals(tmp_path, seed):
    life = Life(tmp_path, seed)
    events = [*[life.review] * 4, life.undo, life.undo, life.exclude, life.exclude, life.late_data]
    for event in life.random.permutation([*events, life.open_one, life.withdraw_one, life.review]):
        event()
    wanted = life.losses()
    total = sum(wanted.values())

    lists = [
        life.table("/api/v1/incidents"),
        life.table("/incidents.csv"),
        life.export("incidents"),
    ]
    months = [life.export("months", f"--by={by}") for by in ("inverter", "plant", "fleet")]
    months += [life.table("/api/v1/months", by="plant"), life.table("/months.csv", by="plant")]
    days = [life.export("days"), life.table("/days.csv", **PERIOD)]
    for rows in lists + months:
        assert by_cause(rows) == pytest.approx(wanted, abs=0.01)
    money = months[1]["revenue_lost"].sum()
    for rows in lists:
        assert rows["lost_money"].sum() == pytest.approx(money, abs=0.05)
    of_inverters = months[0].filter(regex="^lost_").sum(axis=1).groupby(months[0]["device"]).sum()
    for rows in [*days, life.table("/api/v1/scores", **PERIOD)]:
        assert np.allclose(rows.groupby("device")["lost_kwh"].sum(), of_inverters, atol=0.01)
        assert set(rows.loc[rows["lost_kwh"] > 0, "status"]) <= {"incident"}
    for rows in months:
        explained = rows.filter(regex="^lost_|^energy_kwh|^residual").sum(axis=1)
        assert np.allclose(rows["expected_kwh"], explained)
        assert rows["energy_kwh"].sum() == pytest.approx(days[0]["counted_kwh"].sum(), abs=0.01)
    assert np.allclose(months[1].filter(like="hours_").sum(axis=1), [300, 150])

    page = life.text("/plant", **PERIOD)
    assert after("Lost to incidents", page) == pytest.approx(total, abs=0.5)
    assert after("Lost to incidents [\\d,.]+ kWh", page) == pytest.approx(money, abs=0.5)
    assert after("Production", page) == pytest.approx(months[1]["energy_kwh"].sum(), abs=0.5)
    last = days[0][days[0]["day"] == str(april(LAST))]
    assert after("Healthy at last scan", life.text("/")) == (last["status"] == "healthy").sum()

    sent, row = [], months[1].iloc[0]
    life.web.post("/api/v1/reports", json={"plant": PLANT, "month": "2025-04"}).raise_for_status()
    deliver(life.books.workspace, Senders(lambda _, mail: sent.append(text_of(mail))))
    views = [
        life.text(view, plant=PLANT, month="2025-04") for view in ("/months", "/monthly-report")
    ]
    in_april = life.text("/plant", **PERIOD | {"last": april(30)}).partition("Losses by cause")[2]
    for text in [*views, *sent, in_april]:
        for cause, kwh in by_cause(months[1][:1]).items():
            label = cause.replace("_", " ").capitalize()
            assert after(f"{label}:?", text) == pytest.approx(kwh, abs=0.5)
    for text in [*views, *sent]:
        shown = after("Availability (?:was|by time)", text)
        assert shown == pytest.approx(100 * row["availability_time"], abs=0.1)
    listed = re.findall(r"\. ([\d,.]+) kWh", views[1].partition("loss in this month")[2])
    in_report = sum(float(kwh.replace(",", "")) for kwh in listed)
    assert in_report == pytest.approx(sum(by_cause(months[1][:1]).values()), abs=len(listed) / 2)


@pytest.fixture
def books(tmp_path):
    return Books(tmp_path)


def test_a_false_incident_has_no_loss_no_action_and_leaves_its_inverter_healthy(books):
    string = incident("inv07", "string_loss", 29, 30).model_copy(update={"closed_on": None})
    changes = {("inv07", day): produced(300) | losing((string, 100)) for day in (29, 30)}
    name, web = books.write(changes, [string])["string_loss"], panel.client(books.workspace)
    assert "Healthy at last scan 2 of 3" in Document(web.get("/").text).text
    review = {
        "finding": "false",
        "assignee": "Zoë",
        "until": pd.Timestamp.now().date() + (april(4) - april(1)),
    }
    page = Document(web.post(f"/incidents/{name}", data=review).text).text
    assert "Action:" not in page and "a loss of" not in page and "act this week" not in page
    assert "Healthy at last scan 3 of 3" in Document(web.get("/").text).text
    [row] = csv.DictReader(web.get("/incidents.csv").text.splitlines())
    columns = "lost_kwh", "lost_money", "advice", "review", "assignee", "snoozed_until"
    assert [row[one] for one in columns] == ["0.0", "0.0", "", "false", "Zoë", str(review["until"])]


def test_the_days_before_a_slow_loss_was_certain_are_not_healthy_in_the_heat_map(books):
    slow = incident("inv07", "soiling", 5, 12).model_copy(
        update={"opened_on": april(12), "lost_kwh": 240}
    )
    books.write({("inv07", 12): produced(370) | losing((slow, 30))}, [slow])
    page = panel.client(books.workspace).get("/plant", params={"plant": PLANT}).text
    assert "1 Apr to 4 Apr 2025: healthy" in page and "5 Apr to 12 Apr 2025: soiling" in page


def test_a_gap_that_is_corrected_to_an_outage_costs_the_same_everywhere_and_once(books):
    own = incident("inv07", "data_gap", 8, 11)
    shared = incident("", "data_gap", 10, 11)
    changes = {("inv07", day): NO_DATA | losing((own, 0)) for day in range(8, 12)}
    changes |= {(one, 10): NO_DATA | losing((shared, 0)) for one in ("inv08", "inv09")}
    books.write(changes, [own, shared])
    web = panel.client(books.workspace)
    for one in web.get("/api/v1/incidents").json()["items"]:
        web.post(f"/incidents/{one['id']}", data={"finding": "correct outage"})
    assert [one["lost_kwh"] for one in web.get("/api/v1/incidents").json()["items"]] == [1600, 800]
    assert books.rows()["lost_outage_kwh"].tolist() == pytest.approx([1600, 400, 400])


def test_what_was_lost_before_the_first_scan_is_booked_on_no_day(books):
    old = incident("inv07", "soiling", -9, 11).model_copy(
        update={"opened_on": april(11), "lost_kwh": 630}
    )
    books.write({("inv07", 11): produced(370) | losing((old, 30))}, [old])
    assert books.rows().loc["inv07", "lost_soiling_kwh"] == pytest.approx(330)
