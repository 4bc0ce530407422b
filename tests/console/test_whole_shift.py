"""A whole shift in Polish, by clicking and typing, on a site that `kilnctl run` controls."""

import subprocess
import time

import pytest
from playwright.sync_api import expect

from kilnctl.console.accounts import Accounts
from kilnctl.historian.store import Store
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from tests.support.browser import RealSite, watched_page
from tests.support.console import PASSWORD, USERS
from tests.support.languages import english_words, polish, text_of_page
from tests.support.layout import faults_at
from tests.support.processes import require

pytestmark = pytest.mark.long

PANEL = (1024, 768)
HALF_HOUR_S = 1800
COMMENT = "Pęknięty worek filtra, już wymieniony"
SUPPLIER = "Ubojnia Łęg"
ENTRY = "Komin awaryjny otworzył się sam; zamknięto go ręcznie"


def record_a_torn_filter(site):
    """The half-hour of an hour ago, by the same controller in lockstep: no test can wait so long."""
    simulator = Simulator(site.config)
    plant = Lockstep(site.config, simulator, (time.time() // HALF_HOUR_S - 2) * HALF_HOUR_S - 3)
    simulator.apply({"fault": {"equipment": "filter", "kind": "torn"}})
    steps = [plant.scan() for _ in range(6)] + [plant.scan(Command("start", "start", who="oskar"))]
    steps += [plant.scan() for _ in range(round(HALF_HOUR_S / plant.step_s))]
    records = [step.record for step in steps if step.record]
    with Store.open(site.site) as store:
        store.append("earlier", 1, records, [each for step in steps for each in step.events], None, True)


class Operator:
    """Knows controls by their Polish, and reads all of the screen at each step."""

    def __init__(self, page):
        self.page, self.english, self.layout = page, {}, []
        self.form = page.get_by_role("dialog")

    def reads(self, text):
        for word in english_words(text, *(f"{role}-token" for role in USERS)):
            self.english[word] = next(line for line in text.splitlines() if word in line)

    def sees(self, selector, text=""):
        expect(self.page.locator(selector).filter(has_text=text, visible=True).first).to_be_visible()
        self.reads(text_of_page(self.page))

    def presses(self, label, within=None, **values):
        top = self.page.locator(within or "dialog[open], body:not(:has(dialog[open]))").last
        self.reads(text_of_page(self.page))
        top.get_by_role("button", name=polish(label).format(**values), exact=True).first.click()

    def opens(self, name, complete):
        self.page.get_by_role("navigation").get_by_role("link", name=polish(name)).click()
        self.sees(complete)

    def submits(self, verb, **fields):
        for name, text in fields.items():
            self.form.locator(f"[name={name}]").fill(text)
        self.layout += faults_at(self.page, 390, 844) + faults_at(self.page, *PANEL)
        self.presses(verb)
        expect(self.form).to_have_count(0)
        self.sees(".toast[data-good]")

    def signs_in(self, name):
        self.sees("form button.primary:enabled", polish("Sign in"))
        self.page.locator("[name=name]").fill(name)
        self.page.locator("[name=password]").fill(PASSWORD)
        self.presses("Sign in")
        self.sees(f".tools button[aria-label$={name}]")

    def takes_over(self, remark):
        self.presses("Take over the shift")
        self.submits("Sign", remark=remark)
        self.sees(".handovers li", remark)

    def reads_the_pdf(self, name, within=None):
        with self.page.expect_download() as download:
            self.presses(name, within)
        text = subprocess.check_output(["pdftotext", download.value.path(), "-"], text=True)
        self.reads(text)
        return " ".join(text.split())


def comment_and_notify(operator):
    operator.presses("Comment", "[data-section=exceedances] li:first-child")
    operator.submits("Record", text=COMMENT)
    operator.sees("[data-section=exceedances]", COMMENT)
    notice = operator.reads_the_pdf("Notice", "[data-section=exceedances] li:first-child")
    assert "Zawiadomienie" in notice
    assert COMMENT in notice
    operator.opens("Records", ".due li")
    operator.presses("Record as sent")
    operator.submits("Record", text="Pocztą do WIOŚ")
    operator.sees(".entered li", "Pocztą do WIOŚ")


def enter_a_consignment(operator):
    operator.opens("Waste", ".stock .finding")
    operator.presses("New consignment")
    for name, text in {"supplier": SUPPLIER, "document": "HD/114", "mass_kg": "-3"}.items():
        operator.form.locator(f"[name={name}]").fill(text)
    operator.form.locator("[name=category]").select_option("3")
    operator.presses("Record")
    operator.sees("dialog .error", "-3")
    operator.submits("Record", mass_kg="1 250,5")
    operator.sees(".stock li", SUPPLIER)


def start_trip_and_reset(operator, site):
    operator.opens("Overview", ".drawing")
    operator.presses("Start")
    operator.submits("Start")
    operator.sees(".verdict", polish("Charging permitted"))
    site.apply({"fault": {"equipment": "bypass", "kind": "trip"}})
    operator.sees(".first-cause", "Komin awaryjny otwarty")
    operator.opens("Alarms", ".journal td")
    operator.presses("Acknowledge", "[data-alarm=bypass_open]")
    operator.sees("[data-alarm=bypass_open]", polish("Active, acknowledged"))
    operator.opens("Overview", ".sequence button.primary")  # once it has latched
    operator.presses("Reset")
    operator.presses("Reset")
    operator.sees("dialog .error", polish("Refused: {reason}").format(reason=""))
    site.mend()
    operator.sees(".verdict .now", polish("The cause has gone"))
    operator.submits("Reset", reason="Klapa zamknięta")
    operator.sees(".verdict", polish("Charging permitted"))


def test_a_whole_shift_leaves_no_english_on_any_page_or_in_a_pdf(browser, tmp_path):
    require("pdftotext", "poppler-utils")
    site = RealSite(tmp_path, "--language", "pl")
    with Store.open(site.site) as store:
        Accounts(store).add_user("oskar", "operator", PASSWORD, "test")
    record_a_torn_filter(site)
    with site.running(), watched_page(browser, site.url, PANEL) as page:
        page.tolerated += ["status of 409", "status of 422", "status of 503"]
        operator = Operator(page)
        page.goto("/")
        operator.signs_in("olga")
        operator.opens("Shift", "[data-section=exceedances] li")
        comment_and_notify(operator)
        operator.opens("Shift", "[data-section=logbook]")
        operator.takes_over("Przejmuję, piec gorący")

        enter_a_consignment(operator)
        start_trip_and_reset(operator, site)
        operator.opens("Loops", ".loops .panel")
        operator.opens("Trends", ".plot .xtick")
        operator.opens("Emissions", ".allowance + .allowance")
        operator.opens("Production", ".by-period tbody tr")
        operator.opens("Diagnostics", ".signals td")
        operator.presses("Audit trail")
        operator.sees(".journal td", "Klapa zamknięta")

        operator.opens("Shift", "[data-section=logbook]")
        page.get_by_label(polish("New entry")).fill(ENTRY)
        operator.presses("Write in the logbook")
        operator.sees("[data-section=logbook]", ENTRY)
        operator.presses("Shift report")
        assert "Raport zmianowy" in operator.reads_the_pdf("PDF")
        operator.presses("Close")

        operator.presses("Account of {name}", name="olga")
        operator.presses("Switch user")
        operator.signs_in("oskar")
        operator.sees("[data-section=stops]", "Komin awaryjny otwarty")
        operator.takes_over("Bez uwag")
        page.get_by_role("link", name=polish("Read"), exact=True).first.click()
        operator.sees(".signature", "oskar")
        operator.sees("[data-section=logbook]", ENTRY)
        assert not operator.english, str(operator.english)
        assert not operator.layout, "\n".join(operator.layout)

        page.get_by_role("navigation").evaluate("(bar) => (bar.title = 'Pages')")
        operator.sees("nav")
        assert operator.english == {"Pages": "Pages"}, "English in a tooltip would go unnoticed"
