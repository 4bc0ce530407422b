"""The Shift and Records pages, worked as an operator would."""

import pytest

from tests.support.console import PASSWORD

pytest.importorskip("playwright")
from playwright.sync_api import expect

from tests.support.browser import sign_in, watched_page

pytestmark = pytest.mark.long
MARKUP = "<img src=x onerror=alert(1)> {who}"


def test_an_operator_writes_corrects_and_signs_with_double_clicks(browser, bench):
    api = bench.client("viewer")
    with watched_page(browser, bench.url, (1024, 768)) as page:
        sign_in(page, "olga", "#/shift")
        form, book = page.get_by_role("dialog"), page.locator(".logbook")
        page.get_by_label("New entry").fill(MARKUP)
        page.get_by_role("link", name="Loops").click()
        page.get_by_role("link", name="Shift").click()
        expect(page.get_by_label("New entry")).to_have_value(MARKUP)
        page.get_by_role("button", name="Write in the logbook").dblclick()
        expect(page.get_by_role("region", name="The logbook since")).to_contain_text(MARKUP)
        book.get_by_role("button", name="Correct").click()
        form.get_by_label("What it should say").fill("The ram sticks")
        form.get_by_role("button", name="Record").dblclick()
        expect(book.locator("s")).to_have_text(MARKUP)
        expect(page.get_by_role("region", name="The logbook since")).to_contain_text("The ram sticks")
        page.get_by_role("button", name="Take over the shift").click()
        form.get_by_role("button", name="Sign").dblclick()
        expect(page.get_by_role("region", name="The logbook since")).to_contain_text("Nothing was written.")
        page.get_by_role("link", name="Read").click()
        expect(page.locator(".handover")).to_contain_text("Signed by olga")
        expect(page.locator(".handover")).to_contain_text("The ram sticks")
    assert [len(api.get(each).json()) for each in ("logbook", "handovers")] == [2, 1]


def test_an_operator_does_the_jobs_of_the_records_page(browser, bench):
    with watched_page(browser, bench.url, (1024, 768)) as page:
        page.tolerated.append("422")
        sign_in(page, "olga", "#/records")
        form = page.get_by_role("dialog")

        def fill(job, fields):
            page.get_by_role("button", name=job).click()
            for label, text in fields.items():
                form.get_by_label(label).fill(text)

        fill("Analyser maintenance", {"Reason": "Span gas"})
        form.get_by_role("button", name="Begin").dblclick()
        expect(page.get_by_role("banner")).to_contain_text(
            "In maintenance until 09:30, and not measuring: CO."
        )

        fill(
            "Zero or span check",
            {"Reading": "0,x", "Test gas": "0", "Standard deviation": "1,5", "Bottle": "7"},
        )
        form.get_by_label("Time", exact=True).fill("2025-10-26T02:30")
        form.get_by_label("The clocks showed this time twice").select_option(
            label="After the clocks went back"
        )
        form.get_by_role("button", name="Record").click()
        expect(form.get_by_role("alert")).to_contain_text("is not a number")
        form.get_by_label("Reading").fill("0,4")
        form.get_by_role("button", name="Record").dblclick()
        expect(page.locator(".entered")).to_contain_text("CO read 0.4 on a zero gas of 0. in control")

        fill("Laboratory result", {"Result": "0,25", "Sampled on": "2026-02-20", "report": "26/3"})
        form.get_by_role("button", name="Record").click()
        with page.expect_download() as download:
            page.locator(".due").get_by_role("button", name="Notice").click()
        assert download.value.suggested_filename == "notice-2026-02-20.pdf"
        fill("Record as sent", {"How it was sent": "By e-mail"})
        form.get_by_role("button", name="Record").click()
        expect(page.locator(".due")).not_to_contain_text("Notice of PCDD/F")

        page.get_by_role("button", name="Account of olga").click()
        fill(
            "Change password",
            {"Present": PASSWORD, "New password,": "a long new one", "again": "a long new one"},
        )
        form.get_by_role("button", name="Change", exact=True).click()
        expect(page.get_by_role("status")).to_contain_text("Your password is changed.")
    api = bench.client("viewer")
    assert [each["start"] for each in api.get("records").json() if each["kind"] == "qal3"] == [
        "2025-10-26T01:30:00Z"
    ]
    assert len(api.get("events", params={"kind": "maintenance"}).json()) == 1
