"""The main path in Debian's Firefox, in Polish."""

import pytest

from tests.support.console import PASSWORD, Bench
from tests.support.firefox import firefox
from tests.support.languages import english_words, polish, text_of_page
from tests.support.layout import faults_at
from tests.support.processes import wait_for

pytestmark = pytest.mark.long


def test_the_main_path_works_in_firefox(tmp_path):
    bench, downloads = Bench(tmp_path, "site.language=pl", timezone="Europe/Warsaw"), tmp_path / "firefox"
    with bench.serving(), firefox(downloads) as page:

        def see(selector, text=""):
            page.find(selector, text)
            assert faults_at(page, 1024, 768) == []
            assert english_words(text_of_page(page), "Reference plant") == set()

        def press(name):
            page.click("button", polish(name))

        def confirm():
            see("dialog form")
            page.click("dialog .primary")
            wait_for(lambda: page.evaluate("() => !document.querySelector('dialog')"), "the dialog to close")
            page.click(".toast[data-good]")

        page.set_viewport_size({"width": 1024, "height": 768})
        page.goto(bench.url)
        page.fill("[name=name]", "olga")
        page.fill("[name=password]", PASSWORD)
        press("Sign in")
        press("Start")
        confirm()
        bench.advance(90)
        see(".verdict h2", polish("Charging permitted"))

        page.click("nav a", polish("Loops"))
        page.click("[data-setting='oxygen.setpoint']")
        page.fill("dialog [name=value]", "9,4")
        confirm()
        see("[data-setting='oxygen.setpoint']", "9,4 %")

        page.click("nav a", polish("Waste"))
        press("New consignment")
        for name, text in {"supplier": "Ubojnia Łęg", "document": "HD/114", "mass_kg": "1250,5"}.items():
            page.fill(f"dialog [name={name}]", text)
        page.press("\ue004K")  # Tab, and the first category
        confirm()
        see(".stock li", "Ubojnia Łęg")

        bench.plant.simulator.apply({"fault": {"equipment": "filter", "kind": "torn"}})
        bench.advance(1720)
        bench.plant.simulator.apply({"fault": {"equipment": "bypass", "kind": "trip"}})
        bench.advance(5)
        page.click("nav a", polish("Alarms"))
        page.click("[data-alarm=bypass_open] [data-acknowledge]")
        see("[data-alarm=bypass_open]", polish("Active, acknowledged"))
        page.click("nav a", polish("Overview"))
        see(".permit[data-permit=tripped]")
        bench.plant.simulator.clear_faults()
        bench.advance(5)
        press("Reset")
        confirm()
        assert "bypass_open" not in bench.status()["blocked_by"]

        page.click("nav a", polish("Trends"))
        see(".plot .nsewdrag")
        page.click("nav a", polish("Emissions"))
        page.click(".pollutants button", "Pył")
        page.click(".exceedances button")
        page.click("dialog button", polish("Comment"))
        page.fill("dialog [name=text]", "Pęknięty worek")
        confirm()
        see(".comments li", "Pęknięty worek")
        page.click(".exceedances button")
        page.click("dialog button", polish("Notice"))
        notice = downloads / "notice-2026-03-02.pdf"
        wait_for(lambda: notice.exists() and notice.read_bytes().startswith(b"%PDF"), "the notice")

        page.click("nav a", polish("Shift"))
        page.fill(".logbook textarea", "Wymieniono worek")
        press("Write in the logbook")
        see("[data-section=logbook] li", "Wymieniono worek")
        press("Take over the shift")
        confirm()
        see(".handovers li", "olga")
