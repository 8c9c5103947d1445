"""The forms in real Chromium: none loses input, and a slip is answered beside its field."""

from types import SimpleNamespace

import pytest
from tests.support.books import Books, produced
from tests.support.browser import chromium, serving
from tests.support.desk import fault
from tests.support.panel import SAME_SITE

from heliowatch.pipeline import verdicts
from heliowatch.pipeline.queries import incidents

pytestmark = pytest.mark.browser

MONTH = "/months?plant=north-field&month=2025-04"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def site(tmp_path, browser):
    books = Books(tmp_path)
    books.write({}, [fault(device) for device in ("inv07", "inv08")])
    ids = {one.device: one.id for one in incidents.find(books.workspace)}
    with serving(books.workspace) as url, browser.new_context() as context:
        page = context.new_page()

        def log_in(name="ana"):
            context.add_cookies([{"name": "user", "value": name, "url": url}])

        def press(name):
            with page.expect_navigation():
                page.get_by_role("button", name=name).click()

        def reviews(device="inv07"):
            return verdicts.history(books.workspace, ids[device])

        def visit(address=f"/incidents/{ids['inv07']}"):
            page.goto(url + address)
            return page

        log_in()
        yield SimpleNamespace(books=books, log_in=log_in, press=press, reviews=reviews, visit=visit)


def slip_beside(field):
    return (
        field.locator("xpath=ancestor::*[.//*[@role='alert']][1]").get_by_role("alert").inner_text()
    )


def test_one_button_saves_the_cause_the_name_and_the_comment(site):
    page = site.visit()
    page.get_by_label("Comment").fill("Pollen\non row 3")
    page.get_by_label("Finding").select_option(label="Soiling")
    page.get_by_label("Assign to").fill("Zoë")
    with page.expect_navigation():
        page.get_by_label("Assign to").press("Enter")
    assert [(one.action, one.cause, one.assignee, one.comment) for one in site.reviews()] == [
        ("correct", "soiling", None, "Pollen\non row 3"),
        ("assign", "soiling", "Zoë", ""),
    ]


def test_a_double_click_is_one_review_and_undo_keeps_what_was_typed(site):
    page = site.visit()
    page.get_by_label("Finding").select_option("false")
    # The first click's request, which Chromium abandons only after a slow server has taken it.
    page.request.post(page.url, form={"finding": "false"}, headers=SAME_SITE)
    page.get_by_role("button", name="Save review").dblclick()
    page.get_by_text("Marked false").wait_for()
    page.get_by_label("Comment").fill("Wrong row")
    site.press("Undo: marked it as false")
    assert [one.action for one in site.reviews()] == ["false", "undo"]
    assert page.get_by_text("Marked false").count() == 0
    assert page.get_by_label("Comment").input_value() == "Wrong row"


def test_an_empty_review_is_answered_beside_the_comment(site):
    page = site.visit()
    site.press("Save review")
    assert slip_beside(page.get_by_label("Comment")) == "Write a comment, or fill in another field."
    assert site.reviews() == []


def test_a_name_goes_with_acknowledging_and_no_name_removes_no_assignment(site):
    page = site.visit("/")
    page.get_by_label("Assign to").fill("Zoë")
    site.press("Acknowledge selected")
    assert page.get_by_role("alert").inner_text() == "Tick at least one incident."
    page.get_by_label("Select north-field / inv07").check()
    site.press("Acknowledge selected")
    page.get_by_label("Select north-field / inv07").check()
    site.press("Assign selected")
    assert slip_beside(page.get_by_label("Assign to")).startswith("Write the name")
    assert page.get_by_label("Select north-field / inv07").is_checked()
    found = [(one.action, one.assignee) for one in site.reviews()]
    assert (found, site.reviews("inv08")) == ([("acknowledge", None), ("assign", "Zoë")], [])


@pytest.mark.parametrize(
    ("view", "button"), [("/incidents", "Filter"), ("/plant?plant=north-field", "Show")]
)
def test_reversed_dates_stay_in_their_fields(site, view, button):
    page = site.visit(view)
    first, last = page.locator("[name=first]"), page.locator("[name=last]")
    first.fill("2025-04-20")
    last.fill("2025-04-10")
    site.press(button)
    assert (first.input_value(), last.input_value()) == ("2025-04-20", "2025-04-10")
    assert slip_beside(last) == "The end is before the start."


def test_a_review_outlasts_an_expired_login(site):
    page = site.visit()
    page.get_by_label("Finding").select_option(label="Shading")
    page.get_by_label("Comment").fill("A new tree")
    page.context.clear_cookies()
    site.press("Save review")
    assert page.get_by_role("heading").inner_text() == "Your login has expired"
    site.log_in()
    site.press("Send again")
    assert [(one.cause, one.comment) for one in site.reviews()] == [("shading", "A new tree")]


def test_a_viewer_on_a_phone_is_told_why_there_are_no_buttons(site):
    site.log_in("viewer")
    site.visit().set_viewport_size({"width": 375, "height": 700})
    for page in (site.visit(*address) for address in ([], ["/"], [MONTH])):
        assert page.get_by_text("Your role may read but not").is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_excluding_time_then_issuing_and_downloading_the_report(site):
    page = site.visit(MONTH)
    for label, value in {"Start": "2025-04-07T12:00", "End": "2025-04-07T10:00"}.items():
        page.get_by_label(label).fill(value)
    page.get_by_label("Inverters").fill("inv07, inv08")
    page.get_by_label("Reason").fill("Roof <work>")
    site.press("Add exclusion")
    assert slip_beside(page.locator("[name=ends_at]")) == "The end must be after the start."
    page.locator("[name=ends_at]").fill("2025-04-07T14:00")
    site.press("Add exclusion")
    listed = "7 Apr 2025, 12:00 to 14:00, inv07, inv08 Withdraw Roof <work>. Entered by ana."
    assert listed in " ".join(page.locator("#contract").inner_text().split())

    site.books.write({("inv07", 3): produced(1)})
    site.press("Issue the report")
    assert page.get_by_role("alert").inner_text().startswith("The figures have changed.")
    site.press("Issue the report")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download", exact=True).click()
    assert download.value.suggested_filename == "north-field-2025-04-revision-1.html"
    assert "Roof &lt;work&gt;" in download.value.path().read_text("utf-8")
    site.press("Withdraw")
    assert page.get_by_role("button", name="Issue revision 2").is_visible()


def test_the_report_prints_whole(site):
    page = site.visit("/monthly-report?plant=north-field")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    clipped = "all => all.filter(one => one.getBoundingClientRect().right > 688.5).length"
    assert page.locator("main *").evaluate_all(clipped) == 0
