"""The switch of language, and every page in Polish."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import sign_in, watched_page
from tests.support.console import USERS
from tests.support.languages import english_words, polish, text_of_page

pytestmark = pytest.mark.long
OWN_NAMES = ("Reference plant", "viewer-token", "operator-token", "engineer-token", "lockstep")


def test_a_choice_on_the_sign_in_page_follows_the_account_and_leaves_no_english(browser, bench):
    bench.start()
    bench.advance(90)
    bench.plant.simulator.apply({"fault": {"signal": "afterburner_o2", "kind": "open"}})
    bench.advance(20)
    with watched_page(browser, bench.url) as page:
        page.goto("/")
        page.get_by_label("Language").select_option("pl")
        expect(page.get_by_role("button", name=polish("Sign in"))).to_be_visible()
        found = {"sign-in": english_words(text_of_page(page))}
        sign_in(page, USERS["engineer"])
        places = page.evaluate("[...document.querySelectorAll('nav a')].map((link) => link.hash)")
        for place in dict.fromkeys(places):
            page.evaluate("(place) => (location.hash = place)", place)
            expect(page.locator(f"nav a[href='{place}'][aria-current]").first).to_be_attached()
            expect(page.locator("main").get_by_text("…").filter(visible=True)).to_have_count(0)
            found[place] = english_words(text_of_page(page), *OWN_NAMES)
        assert len(found) > 6
        assert {place: words for place, words in found.items() if words} == {}

    for role, code in (("operator", "en"), ("engineer", "pl")):
        with watched_page(browser, bench.url) as page:
            sign_in(page, USERS[role])
            expect(page.locator("html")).to_have_attribute("lang", code)
            if code == "pl":
                page.get_by_label(polish("Language")).select_option("en")
                expect(page.get_by_role("link", name="Overview")).to_be_visible()
