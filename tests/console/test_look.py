"""Every page at every size: accessible, and with nothing overlapping or cut off."""

from importlib.resources import files

import pytest
from playwright.sync_api import expect

from kilnctl.historian.store import Store
from tests.support.browser import sign_in, watched_page
from tests.support.console import Bench
from tests.support.layout import layout_faults
from tests.support.waste import arrive

pytestmark = pytest.mark.long

# Each page, and what shows that it is complete.
PAGES = {
    "overview": ".drawing",
    "loops": ".loops .panel",
    "alarms": ".journal",
    "trends": ".plot .js-line",
    "shift": "[data-section=logbook]",
    "waste": ".stock li",
    "production": ".by-period tbody tr",
    "records": ".due li",
    "emissions": ".plot .shapelayer path",
    "diagnostics": ".signals td",
    "diagnostics?view=interlocks": ".interlocks td",
    "diagnostics?view=audit": ".journal",
}
AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text(encoding="utf-8")
SERIOUS_FAULTS = """async () => (await axe.run({resultTypes: ["violations"], preload: false})).violations
    .filter(({impact}) => impact === "serious" || impact === "critical")
    .map(({id, nodes}) => `${id}: ${nodes[0].html.slice(0, 150)} ${nodes[0].failureSummary}`)"""


def visit(page, name):
    page.goto(f"/#/{name}")
    expect(page.locator(PAGES[name]).first).to_be_attached()


@pytest.mark.parametrize(("language", "theme", "in_alarm"), [("pl", "day", True), ("en", "night", False)])
def test_every_page_is_accessible_and_whole(browser, bench, language, theme, in_alarm):
    with Store.open(bench.site) as store:
        arrive(store, 3600, 12_400, supplier="Zakłady Przetwórstwa Mięsnego w Łęgu Starościńskim")
    bench.start()
    bench.advance(120)
    if in_alarm:
        bench.plant.simulator.apply({"fault": {"equipment": "exhaust_fan", "kind": "trip"}})
        bench.plant.simulator.apply({"fault": {"signal": "boiler_level", "kind": "open"}})
        bench.advance(40)
        bench.plant.simulator.clear_faults()  # the longest text of a trip has what was, and what is now
        bench.plant.simulator.apply({"fault": {"signal": "afterburner_o2", "kind": "open"}})
        bench.advance(10)
    with watched_page(browser, bench.url) as page:
        page.add_init_script(f"localStorage.theme = '{theme}'; sessionStorage.language = '{language}'")
        page.goto("/sign-in")
        expect(page.locator("button.primary")).to_be_enabled()
        page.evaluate(AXE)
        faults = layout_faults(page) + page.evaluate(SERIOUS_FAULTS)
        sign_in(page, "emil")
        page.evaluate(AXE)
        for name in PAGES:
            visit(page, name)
            faults += layout_faults(page) + page.evaluate(SERIOUS_FAULTS)
        visit(page, "overview")
        page.locator(".drawing [data-loop=draught]").click()
        faults += layout_faults(page)
        page.locator(".tuning button").first.click()
        faults += layout_faults(page) + page.evaluate(SERIOUS_FAULTS)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("choices", "drawn", "absent"),
    [
        (
            {"minimal": True},
            ["Afterburner", "Analyser"],
            ["Boiler", "Bag filter", "Burner", "Exhaust fan", "NOx"],
        ),
        ({"feeder": "screw"}, ["Feed", "Boiler", "Bag filter"], ["Weigher"]),
    ],
)
def test_only_the_sites_own_equipment_is_drawn(browser, tmp_path, choices, drawn, absent):
    with Bench(tmp_path, **choices).serving() as bench, watched_page(browser, bench.url) as page:
        sign_in(page, "olga")
        labels = set(page.locator(".drawing text").all_text_contents())
        assert set(drawn) <= labels
        assert not set(absent) & labels
        for name in ("overview", "loops", "emissions", "diagnostics"):
            visit(page, name)
            assert layout_faults(page) == []


def test_words_that_are_cut_covered_or_tiny_are_noticed(browser, shared_bench):
    with watched_page(browser, shared_bench.url) as page:
        sign_in(page, "olga", "#/records")
        for heading, style in {
            ".due h2": "width: 1em; overflow: hidden",
            ".analysers h2": "translate: 0 2em",
            ".entered h2": "font-size: 9px",
        }.items():
            page.locator(heading).evaluate("(element, style) => (element.style.cssText = style)", style)
        faults = "\n".join(layout_faults(page))
    for fault in ("cut: What is due", "and Analysers and laboratory", "9.0 px: Entered for the reports"):
        assert fault in faults


@pytest.mark.parametrize(("language", "named"), [("en", "Feb 3, 2026"), ("pl", "3 lut 2026")])
def test_a_date_field_names_the_month_that_was_typed(browser, shared_bench, language, named):
    """The browser is American, so 02 03 is in February, whatever the page's language."""
    with watched_page(browser, shared_bench.url) as page:
        page.add_init_script(f"sessionStorage.language = '{language}'")
        sign_in(page, "olga", "#/alarms")
        field = page.locator(".field:has([type=date])").first
        field.locator("input").press_sequentially("02032026")
        shown = field.locator("span").evaluate("(label) => getComputedStyle(label, '::after').content")
    assert named in " ".join(shown.split())
