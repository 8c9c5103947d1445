"""The web app on a plant that was really scanned, behind a login that a header chooses."""

from datetime import date, timedelta
from html.parser import HTMLParser

import httpx
from fastapi import FastAPI, HTTPException, Request
from fastapi.testclient import TestClient

from heliowatch.pipeline.nightly.replay import replay
from heliowatch.pipeline.workspace import Workspace
from heliowatch.simulation import Fault, make_plant, simulate, write_fleet
from heliowatch.web import User, create_app

SAME_SITE = {"Sec-Fetch-Site": "same-origin"}


def day(number):
    """Days from the first scan, a Monday. Models fall due again on days 6 and 13."""
    return date(2024, 5, 6) + timedelta(days=number)


def simulation():
    plant = make_plant(4, id="north", tariff=0.1, currency="EUR")
    faults = [
        Fault("string_loss", "inv02", day(1), days=30, size=0.25),
        Fault("outage", "inv04", day(1), days=1),
    ]
    return simulate(plant, day(-30), 44, faults=faults, weather="clear")


def scanned(folder):
    """Days 0 to 5 are scanned; returns the path of fleet.yaml."""
    config = write_fleet(folder, [simulation()], logbook=False)
    workspace = Workspace.open(config)
    scan(workspace, 0, 5)
    workspace.close()
    return config


def scan(workspace, first, last):
    outcomes = replay(workspace, workspace.plants(), day(first), day(last))
    assert [one for one in outcomes if one.state != "ok"] == []


def _login(request: Request):
    if name := request.cookies.get("user"):
        return User(name, may_write=name != "viewer")
    raise HTTPException(401, "Not authenticated")


def client(workspace, user="ana", headers=SAME_SITE):
    """Mounted as in Airflow."""
    host = FastAPI()
    host.mount("/heliowatch", create_app(_login, lambda: workspace))
    cookies = {"user": user} if user else {}
    return TestClient(host, "http://testserver/heliowatch", headers=headers, cookies=cookies)


class Document(HTMLParser):
    """What a browser would make of a page: its text, its tags, and where it leads."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.ids, self._words = set(), [], set(), []
        self._form = None
        self.feed(html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src", "action")]
        given = dict(attributes)
        if tag == "form":
            self._form = None if given.get("method") == "post" else len(self.links) - 1
        elif tag == "input" and self._form is not None and given.get("value"):
            address = httpx.URL(self.links[self._form])
            self.links[self._form] = str(address.copy_add_param(given["name"], given["value"]))
        self.ids |= {value for name, value in attributes if name == "id"}

    def handle_data(self, data):
        if self.lasttag != "style":
            self._words.append(data)
