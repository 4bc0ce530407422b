"""The console under an operator's hands, on a bad day."""

from math import ceil

import pytest
from playwright.sync_api import expect

from kilnctl.console import sessions
from kilnctl.historian.store import Store
from tests.console.test_browser import click
from tests.support.browser import sign_in, watched_page
from tests.support.console import PASSWORD, Bench
from tests.support.history import MONDAY, record

pytestmark = pytest.mark.long

MERCURY = (
    "signals.stack_hg={unit: mg/Nm³, range: [0, 1], table: input, address: 900}",
    "compliance.limits.hg={daily: 50, half_hour: 100, unit: µg/Nm³}",
)


def acknowledged(bench):
    return [alarm["name"] for alarm in bench.status()["alarms"] if alarm["acknowledged"]]


def test_the_banner_works_under_every_dialog_and_takes_one_alarm_at_a_time(browser, bench):
    bench.start()
    with watched_page(browser, bench.url, (1024, 768)) as page:
        sign_in(page, "olga")
        page.get_by_role("button", name="Draught loop").click()
        expect(page.locator(".dock .terms")).to_be_hidden()
        assert page.locator(".dock").bounding_box()["y"] >= sum(
            map(page.locator(".drawing").bounding_box().get, ("y", "height"))
        )
        click(page, "Raise: Draught: setpoint")
        expect(page.get_by_label("New value")).to_have_value("51")
        for equipment in ("exhaust_fan", "air_fan"):
            bench.plant.simulator.apply({"fault": {"equipment": equipment, "kind": "trip"}})
        bench.advance(20)
        button = page.locator(".banner").get_by_role("button", name="Acknowledge")
        button.dblclick(delay=150)
        expect(page.get_by_role("status")).to_contain_text("acknowledged 1 alarm")
        expect(button).to_be_enabled()
        assert acknowledged(bench) == ["exhaust_fan"]
        click(page, "Confirm")
        expect(page.locator(".dock")).to_contain_text("51 Pa")

        page.goto("/#/alarms")
        expect(page.locator('[data-alarm="exhaust_fan"]').get_by_text("First out")).to_be_visible()
        page.get_by_label("Which alarms").select_option("Not acknowledged")
        expect(page.locator('[data-alarm="exhaust_fan"]')).to_have_count(0)
        page.get_by_label("Find").fill("emergency stack")
        expect(page.locator(".alarm")).to_have_count(1)
        click(page, "Acknowledge all")
        expect(page.locator(".alarm")).to_have_count(0)


def test_an_engineer_trusts_a_contradicted_sensor_again(browser, bench):
    bench.start()
    bench.advance(60)
    bench.plant.simulator.apply({"fault": {"signal": "boiler_level", "kind": "stuck", "value": 90}})
    bench.advance(5)
    assert bench.status()["suspects"] == ["boiler_level"]
    with watched_page(browser, bench.url) as page:
        sign_in(page, "emil", "#/alarms")
        click(page, "Trust again")
        page.get_by_label("Reason").fill("Checked at the gauge glass")
        click(page, "Trust again")
        expect(page.get_by_role("status")).to_contain_text("level is taken as right")
    assert bench.status()["suspects"] == []


@pytest.mark.parametrize("allowed", ["0s", "1d"])
def test_a_sessions_end_is_never_silent_and_the_next_person_signs_in_on_the_spot(
    browser, tmp_path, monkeypatch, allowed
):
    monkeypatch.setattr("kilnctl.console.stream.RECHECK_ACCESS_S", 0.2)
    with (
        Bench(tmp_path, f"console.view_after_session={allowed}").serving() as bench,
        watched_page(browser, bench.url) as page,
    ):
        page.tolerated.append("status of 401")
        sign_in(page, "olga")
        find = sessions.Sessions.find

        def a_shift_later(self, store, secret):
            self._clock = lambda: sessions.time.time() + 14 * 3600
            return find(self, store, secret)

        monkeypatch.setattr(sessions.Sessions, "find", a_shift_later)
        if allowed == "0s":
            expect(page.get_by_role("heading", name="Your session has ended")).to_be_visible()
        else:
            expect(page.get_by_text("VIEW ONLY")).to_be_visible()
            expect(page.get_by_role("button", name="Start")).to_be_disabled()
            bench.start()
            expect(page.locator(".sequence .state")).to_have_text("Running")
            click(page, "Sign in again")
        page.get_by_label("Name").fill("emil")
        page.get_by_label("Password").fill(PASSWORD)
        click(page, "Sign in")
        expect(page.get_by_role("button", name="Account of emil")).to_be_enabled()


def test_an_exceedances_bar_leads_to_its_comment_in_the_unit_of_its_limit(browser, tmp_path):
    bench = Bench(tmp_path, *MERCURY)
    with Store.open(tmp_path) as store:
        hour = {
            "stack_hg": [0.02] * 1800 + [0.15] * 1800,
            "stack_o2": [11] * 3600,
            "waste_burning": [1] * 3600,
        }
        record(store, MONDAY + 3600, **hour)
    with bench.serving(), watched_page(browser, bench.url) as page:
        sign_in(page, "olga", "#/emissions")
        page.get_by_role("button", name="Hg µg/Nm³").click()
        expect(page.locator(".summary")).to_contain_text("1 over the limit")
        expect(page.locator(".plot")).to_contain_text("µg/Nm³")
        bar = page.locator(".plot .bars .point").nth(1).bounding_box()
        page.mouse.move(bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2, steps=3)
        expect(page.locator(".hovertext")).to_contain_text("01:30")
        page.mouse.down()
        page.mouse.up()
        expect(page.get_by_role("dialog")).to_contain_text("150.0 µg/Nm³, OVER ITS LIMIT")
        click(page, "Comment")
        page.get_by_label("What happened").fill("Dental waste")
        click(page, "Record")
        expect(page.locator(".comments li")).to_contain_text("01:30 to 02:00")
        click(page, "Yesterday")
        for name in ("First day", "Last day"):
            expect(page.get_by_label(name)).to_have_value("2026-03-01")


def test_a_site_that_only_permits_is_promised_no_burners_and_no_cool_down(browser, tmp_path):
    with (
        Bench(tmp_path, minimal=True).serving() as bench,
        watched_page(browser, bench.url, (390, 844)) as page,
    ):
        sign_in(page, "olga")
        expect(page.locator(".steps li")).to_have_text(["Stopped", "Running", "Burn-out"])
        click(page, "Start")
        expect(page.get_by_role("dialog")).to_contain_text("kilnctl starts no equipment here")
        click(page, "Start")
        click(page, "Stop")
        expect(page.get_by_role("dialog")).to_contain_text("shutting down is left to the PLC")
        page.set_viewport_size({"width": 300, "height": 600})
        page.get_by_role("navigation").get_by_role("button", name="More").click()
        click(page, "Diagnostics", "link")
        expect(page.locator(".signals")).to_be_visible()


def test_a_sites_own_loop_has_a_faceplate_and_what_is_not_measured_says_why(browser, tmp_path):
    own = (
        "signals.quench_valve={unit: '%', range: [0, 100], table: holding, address: 920, direction: out}",
        "logic.loops.quench={measurement: filter_temp, output: quench_valve, setpoint: 180, gain: 1,"
        " integral: 20s, acts: direct, fallback: 60}",
        "interlocks.short_residence.not_measured=Verified at commissioning",
        "signals.flue_flow=null",
    )
    bench = Bench(tmp_path, *own)
    bench.start()
    bench.advance(5)
    with bench.serving(), watched_page(browser, bench.url) as page:
        sign_in(page, "olga")
        expect(page.locator(".legal.not-measured")).to_contain_text("Not measuredVerified at commissioning")
        click(page, "Loops", "link")
        faceplate = page.locator('.faceplate[data-loop="quench"]')
        faceplate.get_by_role("button", name="Lower").first.click()
        click(page, "Confirm")
        expect(faceplate.locator('[data-setting="quench.setpoint"]')).to_contain_text("179 °C")


def test_the_overview_says_when_the_next_charge_goes_in_and_why_not_now(browser, bench):
    with watched_page(browser, bench.url) as page:
        sign_in(page, "olga")
        line = page.locator(".next-charge")
        expect(line).to_be_hidden()
        bench.start()
        bench.advance(90)
        while not 5 < ((coming := bench.status()["next_charge"])["in_s"] or 0) < 100:
            bench.advance(5)
        expect(line).to_contain_text(f" kg in {ceil(coming['in_s'])} s. {coming['why']}")
