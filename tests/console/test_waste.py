"""The waste register and the page of production, through the API and in Chromium."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from kilnctl.historian.store import Store
from tests.support.browser import sign_in, watched_page
from tests.support.waste import arrive, charged

DAY = {"from": "2026-03-02", "to": "2026-03-02"}
LOAD = {"category": 3, "supplier": "A", "document": "HD-1", "mass_kg": 1200}
HOSTILE = '<img src=x onerror="alert(1)"> {number}'


def test_requests_at_once_enter_a_consignment_once_and_the_stock_follows_the_charges(bench):
    client = bench.client("operator")
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: client.post("waste/consignments", json=LOAD), range(4)))
    assert [each.json()["number"] for each in answers] == [1] * 4
    assert client.get("waste/stock").json()["kg"] == 1200
    with Store.open(bench.site) as store:
        charged(store, (8 * 3600 + 60, 50))
        arrive(store, 0, 30)  # as the command line would, beside the console
    found = client.get("waste", params=DAY).json()
    assert [(each["number"], each["left_kg"]) for each in found["consignments"]] == [(2, 0), (1, 1180)]
    assert found["consignments"][1]["who"] == "operator-token"
    (charge,) = client.get("waste/charges", params=DAY).json()
    assert charge["shares"] == [{"consignment": 2, "kg": 30}, {"consignment": 1, "kg": 20}]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"mass_kg": 0}, "cannot be right"),
        ({"mass_kg": "1.200"}, "could mean"),
        ({"mass_kg": True}, "mass_kg"),
        ({"at": "2026-03-03T08:00"}, "in the future"),
        ({"category": 0}, "1, 2 or 3"),
        ({"supplier": "a\u202eb"}, "control character"),
    ],
)
def test_what_cannot_be_right_is_refused_with_the_reason(shared_bench, changed, words):
    answer = shared_bench.client("operator").post("waste/consignments", json=LOAD | changed)
    assert answer.status_code == 422
    assert words in answer.json()["detail"]


@pytest.mark.parametrize("route", ["waste", "waste/charges", "production"])
def test_a_period_that_is_too_long_is_refused(shared_bench, route):
    assert shared_bench.client("viewer").get(route, params=DAY | {"to": "2036-01-01"}).status_code == 422


@pytest.mark.long
def test_an_operator_keeps_the_register_and_a_manager_reads_the_month(browser, bench):
    with Store.open(bench.site) as store:
        arrive(store, 0, 500)
    with watched_page(browser, bench.url, (1024, 768)) as page:
        page.tolerated.append("422")
        sign_in(page, "olga", "#/waste")
        form, stock = page.get_by_role("dialog"), page.locator(".stock")
        page.get_by_role("button", name="New consignment").click()
        for name, value in {"supplier": HOSTILE, "document": "HD-7", "mass_kg": "-3", "carrier": "C"}.items():
            form.locator(f"[name={name}]").fill(value)
        form.get_by_label("Category").select_option("1")
        form.get_by_role("button", name="Record").click()
        expect(form.get_by_role("alert")).to_contain_text("cannot be right")
        form.get_by_label("Mass").fill("1 250,5")
        form.get_by_role("button", name="Record").dblclick()
        expect(stock.get_by_role("listitem")).to_have_count(2)
        expect(stock).to_contain_text(HOSTILE)

        page.get_by_role("button", name="Correct").first.click()
        form.get_by_label("Carrier").fill("")
        form.get_by_label("Reason").fill("Own lorry")
        form.get_by_role("button", name="Record").click()
        expect(form).to_have_count(0)
        stock.get_by_role("button", name="Charge from this").click()
        form.get_by_role("button", name="Confirm").click()
        expect(stock.get_by_role("listitem").first).to_contain_text("Chosen for charging")
        with Store.open(bench.site) as store:
            told = [each.text for each in store.events(kinds=["waste", "stock"])]
        assert told[1:] == [
            f"Consignment 2: 1250.5 kg of category 1 from {HOSTILE}, document HD-7.",
            'Entry 2 of the waste register was corrected: Carrier from "C" to "". Reason: Own lorry',
            "Charges come from consignment 2 until it is used up.",
        ]

        page.goto("/#/production")
        expect(page.locator(".by-period tbody tr")).to_have_count(2)
        expect(page.locator(".by-period tbody tr").last).to_contain_text("– –")
        page.get_by_role("button", name="By month").click()
        expect(page.locator(".by-period tbody tr")).to_have_count(3)
