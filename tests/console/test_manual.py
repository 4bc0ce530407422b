"""The manual as the console serves it: every link and every alarm leads somewhere, and nothing leads out."""

import re
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
from playwright.sync_api import expect

import kilnctl
from kilnctl.config.reference import reference_config
from kilnctl.config.reference.examples import EXAMPLES
from kilnctl.console.manual.diagrams import as_tables
from kilnctl.console.manual.folder import Manual, own_folder
from kilnctl.console.manual.page import read_page
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.controller.interlocks import all_interlocks
from tests.support.browser import sign_in, watched_page
from tests.support.console import Bench

MANUAL = Manual(own_folder())
OWN = (
    'logic.interlocks.door={stops_when: "kiln_temp > 0", returns: reset, label: Ash door}',
    'logic.interlocks.clock={stops_when: "kiln_temp > 5000", returns: reset}',  # kilnctl has such an alarm
    "alarms.process.lean={signal: afterburner_o2, above: 20, action: Look for leaks.}",
)


def elements(nodes):
    for node in nodes:
        if not isinstance(node, str):
            yield node
            yield from elements(node[2:])


@pytest.fixture(scope="module")
def own_bench(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("own"), *OWN).serving() as bench:
        yield bench


def test_every_link_and_picture_leads_somewhere_and_every_diagram_is_read():
    followed, faults = 0, []
    for page in map(MANUAL.page, MANUAL.names):
        for link in page.links:
            followed += 1
            if link.target in MANUAL.names:
                there = MANUAL.page(link.target).has(link.anchor)
            elif link.target.startswith("../"):  # in the checkout only, and shown as text
                there = (own_folder() / link.target).exists()
            else:
                there = link.target in MANUAL.pictures
            faults += [] if there else [f"{page.name}: {link.target}#{link.anchor}"]
        if any(each[1].get("data-language") == "mermaid" for each in elements(page.body)):
            faults.append(f"{page.name}: the console cannot put its diagram into words")
    assert faults == []
    assert followed > 100


def test_the_contents_have_every_page_once_by_its_title():
    listed = [each for pages in MANUAL.contents.values() for each in pages]
    assert sorted(listed) == sorted((it, MANUAL.page(it).title) for it in MANUAL.names if it != "README.md")


def test_every_alarm_that_the_source_can_raise_has_a_row():
    source = "".join(path.read_text() for path in Path(kilnctl.__file__).parent.rglob("*.py"))
    written = re.findall(r'(?:\bAlarm|\.condition)\(\s*f?"([^"]+)"', source)
    names = {re.sub(r"\{.*\}", "any", name) for name in written} | {"qal3.co", "due.return.2026"}
    names |= {each.name for each in all_interlocks(reference_config())}
    assert {"job.any", "advisory.any", "no_feed_seen", "certificate.server"} <= names
    assert [name for name in names if not MANUAL.place_of(name, ())[1]] == []
    for plant in EXAMPLES:
        config = reference_config(plant=plant)
        assert [
            it for it in AlarmList(config).fixed if not MANUAL.place_of(it, config.logic.interlocks)[1]
        ] == []


@pytest.mark.parametrize(
    ("alarm", "row"),
    [
        ("link", "link"),
        ("link.plc", "link.DEVICE"),
        ("stuck.kiln_temp", "stuck.SIGNAL"),
        ("job.sealing", "job.NAME"),
        ("process.kiln_hot", "process.kiln_hot"),
        ("process.lean", "process.NAME"),
        ("door", "NAME"),
        ("logic.clock", "NAME"),
        ("clock", "clock"),
    ],
)
def test_an_alarm_leads_to_its_own_row(own_bench, alarm, row):
    page = own_bench.client("viewer").get("manual/page", params={"alarm": alarm}).json()
    (found,) = (each for each in elements(page["body"]) if each[1].get("data-anchor") == page["at"])
    assert next(each for each in elements(found[2:]) if each[0] == "code")[2] == row


@pytest.mark.parametrize(
    "path",
    [
        "page?page=../README.md",
        "page?page=reference/../../README.md",
        f"page?page={own_folder().parent}/README.md",
        "page?page=images/shift.png",
        "page?page=%00",
        "pictures/%2e%2e/src/kilnctl/console/static/open/icon.svg",
        "pictures/README.md",
    ],
)
def test_no_path_leaves_the_manual(own_bench, path):
    assert own_bench.client("engineer").get(f"manual/{path}").status_code == 404


def test_a_symbolic_link_out_of_the_folder_is_no_page(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "other.md").write_text("# Other")
    (tmp_path / "docs/out.md").symlink_to(tmp_path / "other.md")
    (tmp_path / "docs/in.md").write_text("# In")
    assert Manual(tmp_path / "docs").names == ["in.md"]


def test_markup_stays_text_and_no_link_leaves_the_console():
    text = (
        "<b>x</b><!-- y --> [a](https://example.org/a) [b](../../c.md) [d](../e.md#f) ![g](//example.org/g)"
    )
    (paragraph,) = read_page("how-to/a.md", text, {"e.md"}).body
    assert list(elements(paragraph[2:])) == [["a", {"href": "#/manual?page=e.md&at=f"}, "d"]]
    assert (
        "".join(it for it in paragraph[2:] if isinstance(it, str))
        == "<b>x</b> a (https://example.org/a) b  g"
    )


def test_a_diagram_keeps_its_boxes_groups_and_arrows_or_is_not_retold():
    flow = (
        'flowchart TB\nsubgraph p["Process"]\na["io<br>scales"]\nend\nb[("Store")]\na <-.->|"pipe"| b --> a'
    )
    rows = {"| io | Process | scales |", "| io | ↔ Store | pipe |", "| Store | → io |  |"}
    assert rows <= set(as_tables(flow).splitlines())
    assert "| `a` | `b` | start: hot |" in as_tables("stateDiagram-v2\n[*] --> a\na --> b: start: hot")
    assert as_tables("sequenceDiagram\nA->>B: hello") is None


def test_a_search_puts_the_thing_named_first(own_bench):
    def found(words):
        return own_bench.client("viewer").get("manual/search", params={"find": words})

    first = found("Foreign_Heartbeat").json()[0]
    assert dict(parse_qsl(first["address"].partition("?")[2]))["at"] == "row:foreign_heartbeat"
    assert found("heartbeat zzzz").json() == found(" ").json() == []
    assert found("a" * 101).status_code == 422


@pytest.mark.long
def test_the_operator_reads_up_an_alarm_under_the_banner(browser, own_bench):
    own_bench.start()
    own_bench.advance(10)
    with watched_page(browser, own_bench.url, (1024, 768)) as page:
        sign_in(page, "olga")
        for link in (".banner .to-manual", "[data-alarm=door] .to-manual"):
            page.goto("/#/alarms")
            page.locator(link).click()
            expect(page.locator("tr.sought")).to_contain_text("own interlocks")
            expect(page.locator("tr.sought")).to_be_in_viewport()
        page.locator("tr.sought").get_by_role("link").click()
        expect(page.locator("h3.sought")).to_be_in_viewport()
        page.get_by_label("Search the manual").fill("handover")
        page.keyboard.press("Enter")
        page.locator(".found a[href*='shift.md']").first.click()
        expect(page.locator("article img").first).not_to_have_js_property("naturalWidth", 0)
        page.set_viewport_size({"width": 390, "height": 844})
        assert page.locator("article").evaluate("(box) => box.scrollWidth <= box.clientWidth")
        page.locator(".banner").get_by_role("button", name="Acknowledge").click()
        expect(page.locator(".banner").get_by_role("button", name="Acknowledge")).to_be_hidden()
