"""In real Chromium, against a running Airflow."""

import os
import shutil

import httpx
import pytest
from tests.support.airflow import running_airflow

from heliowatch.web import create_app

pytestmark = pytest.mark.browser

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="module")
def airflow(scanned_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    config = shutil.copytree(scanned_folder, folder / "fleet") / "fleet.yaml"
    with running_airflow(folder, config) as airflow:
        yield airflow


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "put chromium on PATH, or its path in CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def log_in(page, airflow, role):
    page.locator("input[name=username]").fill(role)
    page.locator("input[name=password]").fill(airflow.passwords[role])
    page.locator("button[type=submit]").click()


def api(airflow, role=None):
    headers = {"Authorization": f"Bearer {airflow.token(role)}"} if role else {}
    address = f"{airflow.url}/heliowatch"
    return httpx.Client(base_url=address, headers=headers, trust_env=False, timeout=120)


def test_from_the_navigation_to_a_corrected_cause(airflow, page):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(airflow.url)
    log_in(page, airflow, "admin")
    page.locator("a[href$='/plugin/heliowatch']").click()
    frame = page.frame_locator("iframe")
    frame.get_by_role("link", name="north / inv02: string loss").click()
    frame.get_by_label("The true cause").select_option("soiling")
    frame.get_by_label("Comment").fill("<b>Pollen</b> on the lower row")
    frame.get_by_role("button", name="Correct cause").click()
    frame.get_by_role("heading", name="north / inv02: soiling").wait_for()
    history = frame.locator(".history").inner_text()
    assert "admin corrected the cause to soiling" in history
    assert "<b>Pollen</b> on the lower row" in history
    assert all(url.startswith((airflow.url, "data:", "blob:")) for url in requested)
    [incident] = api(airflow, "viewer").get("/api/v1/incidents?device=inv02").json()["items"]
    assert incident["cause"] == "soiling"


def test_an_alerts_link_leads_through_the_login_to_its_incident(airflow, page):
    [incident] = api(airflow, "viewer").get("/api/v1/incidents?device=inv04").json()["items"]
    page.goto(f"{airflow.url}/heliowatch/incidents/{incident['id']}")
    page.get_by_role("link", name="Log in to Airflow").click()
    log_in(page, airflow, "viewer")
    page.get_by_role("heading", name="north / inv04: outage").wait_for()
    assert page.get_by_role("button").count() == 0


def test_airflows_login_and_roles_guard_every_route(airflow):
    nobody, viewer, cookie = api(airflow), api(airflow, "viewer"), api(airflow)
    cookie.cookies["_token"] = airflow.token("admin")
    assert cookie.get("/").status_code == 200
    for route in create_app(lambda: None, lambda: None).routes:
        [method], path = route.methods, route.path.format(incident_id="any")
        assert nobody.request(method, path).status_code == 401
        if method == "POST":
            assert viewer.post(path).status_code == 403
            assert cookie.post(path, headers={"Origin": "https://example.com"}).status_code == 403
