"""In real Chromium, against a running Airflow."""

import shutil

import httpx
import pytest
from tests.support.airflow import running_airflow
from tests.support.books import Books
from tests.support.browser import chromium
from tests.support.desk import fault

from heliowatch.web import create_app

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def airflow(scanned_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    config = shutil.copytree(scanned_folder, folder / "fleet") / "fleet.yaml"
    with running_airflow(folder, config) as airflow:
        yield airflow


@pytest.fixture
def page():
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page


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
    frame.get_by_label("Finding").select_option("correct soiling")
    frame.get_by_label("Comment").fill("<b>Pollen</b> on the lower row")
    frame.get_by_role("button", name="Save review").click()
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
    assert page.get_by_role("button").all_inner_texts() == ["Show"]


def test_airflows_login_and_roles_guard_every_route(airflow):
    nobody, viewer, cookie = api(airflow), api(airflow, "viewer"), api(airflow)
    cookie.cookies["_token"] = airflow.token("admin")
    assert cookie.get("/").status_code == 200
    for route in create_app(lambda: None, lambda: None).routes:
        [method], path = route.methods, route.path.format(incident_id="any", exclusion_id=1)
        assert nobody.request(method, path).status_code == 401
        if method == "POST":
            assert viewer.post(path).status_code == 403
            assert cookie.post(path, headers={"Origin": "https://example.com"}).status_code == 403


def enter(page, airflow):
    """Log in, and return the frame in which Airflow shows heliowatch."""
    page.goto(airflow.url)
    log_in(page, airflow, "admin")
    page.locator("a[href$='/plugin/heliowatch']").click()
    return page.frame_locator("iframe")


def test_acknowledging_and_assigning_several_incidents_and_undoing_a_review(tmp_path, page):
    books = Books(tmp_path)
    books.write({}, [fault(device) for device in ("inv07", "inv08", "inv09")])

    def listed():
        items = api(airflow, "viewer").get("/api/v1/incidents").json()["items"]
        return {one["device"]: (one["acknowledged"], one["assignee"]) for one in items}

    with running_airflow(tmp_path, books.config) as airflow:
        frame = enter(page, airflow)
        for device in ("inv07", "inv08"):
            frame.get_by_label(f"Select north-field / {device}").check()
        frame.get_by_role("button", name="Acknowledge selected").click()
        frame.get_by_text("Acknowledged", exact=True).first.wait_for()
        frame.get_by_label("Select north-field / inv09").check()
        frame.get_by_label("Assign to").fill("Zoë <b>")
        frame.get_by_label("Assign to").press("Enter")
        frame.get_by_text("Assigned to Zoë <b>").wait_for()
        assert listed() == {"inv07": (True, ""), "inv08": (True, ""), "inv09": (False, "Zoë <b>")}
        frame.get_by_role("button", name="Acknowledge all listed").click()
        frame.get_by_text("Acknowledged", exact=True).nth(2).wait_for()

        frame.get_by_role("link", name="north-field / inv07").click()
        frame.get_by_label("Finding").select_option("false")
        frame.get_by_role("button", name="Save review").click()
        frame.get_by_text("Marked false").wait_for()
        frame.get_by_label("Assign to").fill("Ana")
        frame.get_by_label("Assign to").press("Enter")
        frame.get_by_text("Assigned to Ana").wait_for()
        frame.get_by_role("button", name="Undo: marked it as false").click()
        frame.get_by_text("undid a review by admin").wait_for()
        assert frame.get_by_text("Marked false").count() == 0
        assert listed()["inv07"] == (True, "Ana")


def test_search_date_pickers_the_analysts_section_and_the_months(airflow, page):
    frame = enter(page, airflow)

    def search(text):
        frame.get_by_role("searchbox").fill(text)
        frame.get_by_role("searchbox").press("Enter")

    search("INV0")
    frame.get_by_role("link", name="north / inv03").click()
    frame.get_by_label("Date").fill("2024-05-08")
    frame.get_by_role("button", name="Show").click()
    frame.get_by_role("heading", name="Power on 8 May 2024").wait_for()
    assert frame.get_by_role("heading", name="Irradiance in the plane").is_visible()
    assert not frame.get_by_role("heading", name="Calibration map").is_visible()
    frame.get_by_text("For analysts").click()
    frame.get_by_role("heading", name="Calibration map").wait_for()

    search("nor")
    frame.get_by_label("From", exact=True).fill("2024-05-07")
    frame.get_by_label("To", exact=True).fill("2024-05-09")
    frame.get_by_role("button", name="Show").click()
    frame.get_by_text("7 May to 9 May 2024.").wait_for()
    frame.get_by_role("link", name="Monthly figures").click()
    frame.get_by_label("Month", exact=True).select_option("2024-05")
    frame.get_by_role("button", name="Show").click()
    # A download that is begun on the page before is cancelled when this one arrives.
    page.wait_for_url(lambda url: "month=2024-05" in url)
    with page.expect_download() as download:
        frame.get_by_role("link", name="Download CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + 4
    frame.get_by_role("link", name="Owner's report").click()
    frame.get_by_text("Monthly report. 4 inverters").wait_for()


@pytest.mark.parametrize(("theme", "system"), [("dark", "light"), ("light", "dark")])
def test_the_page_follows_airflows_theme_and_not_the_systems(airflow, theme, system):
    # Playwright's own emulation would reach into the frame; Chromium's setting does not.
    prefers = f"--blink-settings=preferredColorScheme={int(system == 'light')}"
    with chromium(prefers) as browser:
        page = browser.new_page(color_scheme="null")
        page.set_default_timeout(120_000)
        page.add_init_script(f"localStorage.setItem('theme', '{theme}')")
        frame = enter(page, airflow)
        frame.get_by_role("heading", name="Needs attention").wait_for()
        colour = frame.locator("body").evaluate("body => getComputedStyle(body).backgroundColor")
    assert (int(colour.removeprefix("rgb(").partition(",")[0]) < 128) == (theme == "dark")
