"""Every page at every size: accessible, and with nothing overlapping or cut off."""

from importlib.resources import files

import pytest
from playwright.sync_api import expect

from tests.support.browser import sign_in, watched_page
from tests.support.console import Bench

pytestmark = pytest.mark.long

SIZES = [(1920, 1080), (1024, 768), (390, 844)]
# Each page, and what shows that it is complete.
PAGES = {
    "overview": ".drawing",
    "loops": ".loops .panel",
    "alarms": ".journal",
    "trends": ".plot .js-line",
    "shift": "[data-section=logbook]",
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
LAYOUT_FAULTS = """() => {
    const boxes = "html, main, .top-bar, .banner, .panel, .scroll, button, dialog";
    const faults = [...document.querySelectorAll(boxes)]
        .filter((box) => box.scrollWidth > box.clientWidth + 1)
        .map((box) => `too narrow: ${box.tagName}.${box.className} ${box.textContent.slice(0, 40)}`);
    const texts = [...document.querySelectorAll(".drawing :is(.label, .state, .value, .title):not(tspan)")]
        .map((text) => [text.textContent, text.getBoundingClientRect()]);
    const apart = (a, b) =>
        a.right <= b.left || b.right <= a.left || a.bottom - 3 <= b.top || b.bottom - 3 <= a.top;
    const frame = document.querySelector(".drawing")?.getBoundingClientRect();
    for (const [text, a] of texts)
        if (a.left < frame.left || a.right > frame.right) faults.push(`cut: ${text}`);
    texts.forEach(([text, a], n) => texts.slice(0, n).forEach(([other, b]) => {
        if (!apart(a, b)) faults.push(`overlap: ${text} and ${other}`);
    }));
    return faults;
}"""


def visit(page, name):
    page.goto(f"/#/{name}")
    expect(page.locator(PAGES[name]).first).to_be_attached()


def layout_faults(page):
    faults = []
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        expect(page.locator(".drawing")).to_have_count(int(page.url.endswith("overview")))
        page.evaluate("new Promise(requestAnimationFrame)")
        faults += [f"{page.url} at {width}: {fault}" for fault in page.evaluate(LAYOUT_FAULTS)]
    page.set_viewport_size({"width": 1024, "height": 768})
    return faults


@pytest.mark.parametrize(("theme", "in_alarm"), [("day", True), ("night", False)])
def test_every_page_is_accessible_and_whole(browser, bench, theme, in_alarm):
    bench.start()
    bench.advance(120)
    if in_alarm:
        bench.plant.simulator.apply({"fault": {"equipment": "exhaust_fan", "kind": "trip"}})
        bench.plant.simulator.apply({"fault": {"signal": "boiler_level", "kind": "open"}})
        bench.advance(40)
    with watched_page(browser, bench.url) as page:
        page.add_init_script(f"localStorage.theme = '{theme}'")
        page.goto("/sign-in")
        page.evaluate(AXE)
        faults = page.evaluate(SERIOUS_FAULTS)
        sign_in(page, "emil")
        page.evaluate(AXE)
        for name in PAGES:
            visit(page, name)
            faults += layout_faults(page) + page.evaluate(SERIOUS_FAULTS)
        visit(page, "overview")
        page.get_by_role("button", name="Draught loop").click()
        page.get_by_role("button", name="Gain").click()
        faults += page.evaluate(SERIOUS_FAULTS)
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
