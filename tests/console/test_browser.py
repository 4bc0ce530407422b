"""The console in a real browser, as an operator and a newcomer use it."""

import csv
import re
import signal
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from kilnctl.historian.store import Store
from kilnctl.vocabulary.events import Event
from tests.support.browser import RealSite, sign_in, watched_page
from tests.support.console import Bench
from tests.support.history import record
from tests.support.processes import KILNCTL, free_port, listening, require, started, wait_for
from tools.influxd import Influxd

pytestmark = pytest.mark.long

O2_PROBE_BREAKS = {"fault": {"signal": "afterburner_o2", "kind": "open"}}
MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>'
COUNTS_TONES = (
    "window.tones = 0; OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => tones++"
)


def click(page, name, role="button"):
    """In the top dialog, or on the page once there is none: a dialog may be about to close."""
    scope = page.locator("dialog[open], body:not(:has(dialog[open]))").last
    scope.get_by_role(role, name=name, exact=True).first.click()


def download(page, button):
    with page.expect_download() as downloading:
        click(page, button)
    return downloading.value.path().read_bytes()


def test_a_shift_on_a_real_site(browser, tmp_path):
    with RealSite(tmp_path).running() as site, watched_page(browser, site.url) as page:
        page.tolerated += ["status of 409", "status of 503"]
        sign_in(page, "olga")
        verdict = page.get_by_role("region", name="Permit to charge")
        expect(verdict).to_contain_text("Not charging")
        expect(page.get_by_text("SIMULATION: these values")).to_be_visible()
        expect(page.locator(".simulation")).to_have_count(0)

        click(page, "Start")
        click(page, "Cancel")
        expect(page.locator(".sequence .state")).to_have_text("Stopped")
        click(page, "Start")
        click(page, "Start")
        expect(page.get_by_role("status")).to_contain_text("Accepted:")
        expect(verdict).to_contain_text("Charging permitted")

        site.apply(O2_PROBE_BREAKS)
        expect(page.locator(".first-cause")).to_have_text("No reading: Afterburner O2")
        expect(page.locator(".next-step")).not_to_be_empty()
        expect(page.locator('[data-signal="afterburner_o2"]')).to_contain_text("BAD")
        click(page, "Alarms", "link")
        alarm = page.locator('[data-alarm="low_oxygen"]')
        expect(alarm).to_contain_text("Active, not acknowledged")
        alarm.get_by_role("button", name="Acknowledge").click()
        expect(alarm).to_contain_text("Active, acknowledged")
        site.mend()

        click(page, "Loops", "link")
        setpoint = page.locator('[data-setting="oxygen.setpoint"]')
        setpoint.click()
        page.get_by_label("New value").fill("3")
        click(page, "Confirm")
        expect(page.get_by_role("dialog")).to_contain_text(re.compile("Refused.*(low_oxygen|Low oxygen)"))
        page.get_by_label("New value").fill("9,4")
        page.get_by_label("Reason").fill("Wet bones")
        click(page, "Confirm")
        expect(setpoint).to_contain_text("9.4 %")

        click(page, "Diagnostics", "link")
        click(page, "Audit trail")
        page.get_by_label("Search").fill("oxygen.setpoint")
        expect(page.locator(".journal tbody tr")).to_have_count(2)
        expect(page.locator(".journal tbody tr").first).to_contain_text(re.compile("9.4.*Wet bones.*olga"))

        click(page, "Emissions", "link")
        assert download(page, "PDF").startswith(b"%PDF")

        site.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator(".cover")).to_be_visible()
        finally:
            site.process.send_signal(signal.SIGCONT)
        expect(page.locator(".cover")).to_be_hidden()

        click(page, "Account of olga")
        page.tolerated.append("status of 401")
        click(page, "Sign out")
        expect(page.get_by_label("Password")).to_be_visible()


def test_an_engineer_proves_an_interlock_and_sees_influxdb_fail_and_catch_up(browser, tmp_path):
    require("influxd", "influxdb")
    with (
        Influxd(tmp_path / "influxdb") as influxd,
        RealSite(tmp_path).running(*influxd.flags) as site,
        watched_page(browser, site.url) as page,
    ):
        sign_in(page, "emil")
        click(page, "Start")
        click(page, "Start")
        expect(page.get_by_text("Charging permitted")).to_be_visible()
        click(page, "Diagnostics", "link")
        click(page, "Interlocks")
        row = page.get_by_role("row").filter(has_text="Low oxygen")
        expect(row).to_contain_text("Never")
        row.get_by_role("button", name="Test").click()
        click(page, "Test")
        expect(row).to_contain_text(re.compile(r"passed in \d+ ms"))

        panel = page.locator(".panel.influx")
        expect(panel).to_contain_text("OK")
        influxd.stop()
        expect(panel).to_contain_text(re.compile(r"Failing.*Backlog[1-9]"))
        influxd.start()
        expect(panel).to_contain_text("OK")
        expect(panel.locator(".error")).to_be_empty()


def test_shadow_mode_says_what_it_would_do(browser, tmp_path):
    with RealSite(tmp_path).running("--shadow") as site, watched_page(browser, site.url) as page:
        sign_in(page, "olga")
        expect(page.get_by_text("SHADOW MODE")).to_be_visible()
        verdict = page.get_by_role("region", name="Permit to charge")
        expect(verdict).to_contain_text("Would permit charging")
        site.apply(O2_PROBE_BREAKS)
        expect(verdict).to_contain_text(re.compile("Would stop charging.*No reading: Afterburner O2"))


def test_an_engineer_releases_the_years_hours_with_a_reason(browser, tmp_path):
    bench = Bench(tmp_path, "compliance.abnormal.year=30m")
    bench.start()
    with bench.serving(), watched_page(browser, bench.url) as page:
        sign_in(page, "emil", "#/emissions")
        expect(page.locator(".allowances")).to_be_visible()
        expect(page.get_by_role("button", name="Release")).to_be_hidden()
        bench.plant.simulator.apply({"fault": {"equipment": "analyser", "kind": "trip"}})
        bench.advance(3700)
        bench.plant.simulator.clear_faults()
        bench.advance(120)
        assert bench.status()["interlocks"]["emissions"]["tripped"]
        click(page, "Release")
        page.get_by_label("Reason").fill("Agreed with the authority")
        click(page, "Release")
        expect(page.get_by_role("status")).to_contain_text("Accepted:")
        bench.advance(3)
        assert not bench.status()["interlocks"]["emissions"]["tripped"]


def test_a_newcomer_trips_the_demo_and_changes_its_speed(browser, tmp_path):
    port = free_port()
    demo = [*KILNCTL, "demo", "--site", tmp_path / "site", "--port", port, "--speed", "20"]
    with started(demo, tmp_path / "log"), watched_page(browser, f"http://127.0.0.1:{port}") as page:
        wait_for(lambda: listening(port), "the demo")
        page.goto("/")
        expect(page.get_by_text("Charging permitted")).to_be_visible()
        page.get_by_role("button", name="SIMULATION").click()
        click(page, "5×")
        click(page, "Exhaust fan trips")
        expect(page.locator(".first-cause")).to_have_text("Exhaust fan stopped")
        expect(page.locator(".simulation")).to_contain_text("5×")
        click(page, "Trend of the first cause", "link")
        expect(page.locator('[data-pen="exhaust_fan_running"]')).to_be_visible()
        commands = page.request.get("/api/v1/events?kind=command").json()
        assert {event["subject"] for event in commands} <= {"start", "ack"}, (
            "the panel went past the controller"
        )


def test_the_page_declares_a_lost_connection_and_recovers(browser, tmp_path):
    bench = Bench(tmp_path)
    with watched_page(browser, bench.url) as page:
        page.tolerated.append("net::ERR_")
        with bench.serving():
            sign_in(page, "olga")
            click(page, "Start")
            bench.silent = True
            expect(page.get_by_role("heading", name="The controller does not answer")).to_be_visible()
            expect(page.get_by_role("dialog")).to_have_count(0)
            bench.silent = False
            expect(page.locator(".cover")).to_be_hidden()
        expect(page.get_by_role("heading", name="Connection lost")).to_be_visible()
        bench.start()
        with bench.serving():
            expect(page.locator(".cover")).to_be_hidden()
            expect(page.locator(".sequence .state")).to_have_text("Running")
            with bench.frozen:  # the connection stays open, and nothing comes through it
                expect(page.get_by_role("heading", name="Connection lost")).to_be_visible()
            expect(page.locator(".cover")).to_be_hidden()


def test_an_alarm_sounds_until_acknowledged_and_can_be_shelved(browser, bench):
    bench.start()
    with watched_page(browser, bench.url) as page:
        page.add_init_script(COUNTS_TONES)
        sign_in(page, "olga")
        click(page, "Alarms", "link")
        expect(page.get_by_role("button", name="Sound is on")).to_be_visible()
        before = page.evaluate("tones")
        bench.plant.simulator.apply({"fault": {"signal": "kiln_shell_temp", "kind": "open"}})
        bench.advance(120)
        wait_for(lambda: page.evaluate("tones") > before, "the tone")
        banner = page.get_by_role("region", name="Alarm banner")
        expect(banner).to_contain_text("Kiln shell temperature")
        expect(page.locator(".alarm .help")).to_contain_text(bench.status()["alarms"][0]["action"])
        click(page, "Shelve")
        page.get_by_label("Reason").fill(MARKUP)
        click(page, "Shelve")
        expect(banner).to_contain_text(re.compile("No alarms.*1 shelved"))
        expect(page.locator(".alarm")).to_contain_text(f"Shelved by olga: {MARKUP}")
        click(page, "Unshelve")
        expect(banner).not_to_contain_text("1 shelved")
        bench.advance(120)
        click(page, "Acknowledge all")
        expect(page.locator(".alarm")).to_contain_text("Active, acknowledged")
        before = page.evaluate("tones")
        page.wait_for_timeout(3500)  # longer than the pause between two tones
        assert page.evaluate("tones") == before
        page.get_by_label("Search").fill("shell temp")
        rows = list(csv.DictReader(download(page, "CSV").decode("utf-8-sig").splitlines()))
        assert {row["subject"] for row in rows} == {"bad_signal.kiln_shell_temp"}


def test_a_trend_shows_gaps_limits_and_marks_and_zooms(browser, bench):
    start = int(bench.now()) - 3000
    with Store.open(bench.site) as store:
        record(store, start, afterburner_o2=[8.0] * 600 + [None] * 300 + [5.0] * 600)
        store.add_event(Event(start + 900, "trip", "low_oxygen", MARKUP))
    with watched_page(browser, bench.url) as page:
        sign_in(page, "vera", "#/alarms")
        expect(page.locator(".journal")).to_contain_text(MARKUP)
        page.get_by_role("row").filter(has_text="bold").get_by_role("link").click()
        expect(page.locator(".plot")).to_contain_text(re.compile("08:20.*Trips below 6"))  # 07:20 UTC
        lines = page.locator(".plot .subplot.xy .trace").last.locator(".js-line")
        expect(lines).to_have_count(2)

        mark = page.locator(".plot .point").last.bounding_box()
        page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2, steps=3)
        expect(page.locator(".hovertext")).to_contain_text(MARKUP)

        area = page.locator(".plot .nsewdrag").first.bounding_box()
        page.mouse.move(area["x"] + 0.1 * area["width"], area["y"] + 50, steps=3)
        expect(page.locator('[data-pen="afterburner_o2"] b')).to_have_text("8.00")
        page.mouse.down()
        page.mouse.move(area["x"] + 0.3 * area["width"], area["y"] + 50, steps=5)
        page.mouse.up()
        expect(lines).to_have_count(1)
        rows = list(csv.DictReader(download(page, "CSV").decode().splitlines()))
        assert len(rows) == pytest.approx(180, abs=5)
        assert {row["afterburner_o2"] for row in rows} == {"8"}

        click(page, "Add")
        page.get_by_label("Search").fill("heating value")
        page.get_by_role("button", name="Heating value").click()
        click(page, "Close")
        click(page, "5 y")
        expect(page.locator(".plot")).to_contain_text("MJ/kg")
        expect(page.locator(".plot")).to_contain_text("2023")


def test_a_comment_is_entered_and_stays_text(browser, bench):
    with watched_page(browser, bench.url) as page:
        sign_in(page, "olga", "#/emissions")
        click(page, "Comment")
        page.get_by_label("What happened").fill(MARKUP)
        click(page, "Record")
        expect(page.locator(".comments li")).to_contain_text(MARKUP)
        expect(page.locator(".allowances")).to_contain_text("CO invalid days")
        click(page, "Day before")
        expect(page.locator(".comments li")).to_have_count(0)


def test_a_wall_screen_can_only_look_and_many_windows_share_one_stream(browser, bench):
    with watched_page(browser, bench.url, (1024, 768)) as page, ExitStack() as windows:
        page.goto(f"/sign-in#token={bench.tokens['viewer']}")
        expect(page.get_by_role("button", name="Start")).to_be_disabled()
        assert "token" not in page.url
        for _ in range(7):  # more than the connections that a browser allows
            last = windows.enter_context(page.context.new_page())
            last.goto("/#/alarms")
            expect(last.get_by_role("navigation")).to_be_visible()
        page.close()
        bench.start()
        bench.advance(90)
        expect(last.get_by_text("Permit on")).to_be_visible()
