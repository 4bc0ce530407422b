import pytest
from playwright.sync_api import expect

from kilnctl.config.reference import reference_config
from kilnctl.vocabulary.errors import InputError
from tests.console.test_look import AXE, SERIOUS_FAULTS, layout_faults
from tests.support.browser import sign_in, watched_page
from tests.support.console import Bench


@pytest.mark.parametrize(
    ("setting", "told"),
    [
        ("panels={Air: [kiln_draught, dampr]}", r'console.panels.Air: .* Did you mean "damper"'),
        ("panels={Air: []}", "from 1 to 12"),
        (f"panels={{{'A' * 41}: [damper]}}", "at most 40 characters"),
        (f"panels={{{', '.join(f'P{n}: [damper]' for n in range(9))}}}", "the limit is 8"),
        ("gas_path=[Quench]", 'there is no panel "Quench"'),
    ],
)
def test_a_mistake_in_a_panel_is_refused(setting, told):
    with pytest.raises(InputError, match=told):
        reference_config([f"console.{setting}"])


@pytest.mark.long
def test_own_signals_and_loops_are_on_the_overview(browser, tmp_path):
    odd = "<b>Sump</b>"
    bench = Bench(tmp_path, f"console.panels.{odd}=[scrubber_level]", plant="oil-fired")
    with bench.serving(), watched_page(browser, bench.url) as page:
        bench.start()
        bench.advance(70)
        sign_in(page, "olga", "#/overview")
        panels, drawing = page.locator(".own-panels"), page.locator(".drawing")
        expect(panels.locator("h2")).to_have_text(["Quench", "Wet scrubber", odd])
        expect(panels.locator("[data-signal=scrubber_pump_running] b")).to_have_text("On")
        expect(drawing).to_contain_text("Wet scrubber")
        expect(drawing.locator("[data-signal=afterburner_o2_voted]")).to_be_visible()

        for signal in ("scrubber_pump_run", "quench_temp"):
            bench.plant.simulator.apply({"fault": {"signal": signal, "kind": "open"}})
        bench.advance(20)
        expect(panels.locator("[data-signal=scrubber_flow][data-trouble=high] .mark svg")).to_be_visible()
        expect(panels.locator("[data-loop=quench] b")).to_have_text("BAD")
        page.evaluate(AXE)
        assert not page.evaluate(SERIOUS_FAULTS) and not layout_faults(page)
        panels.locator("[data-loop=caustic]").click()
        expect(page.locator(".dock dialog")).to_contain_text("Caustic dosing")


@pytest.mark.long
def test_the_drawing_shows_nothing_that_the_site_lacks(browser, tmp_path):
    with Bench(tmp_path, plant="small-batch").serving() as bench, watched_page(browser, bench.url) as page:
        sign_in(page, "olga", "#/overview")
        expect(page.locator(".feed")).to_contain_text("Fuel meter")
        shown = page.locator("main").text_content()
        assert not [word for word in ("Rotary", "Boiler", "Steam", "Weigher", "Support gas") if word in shown]
        assert page.locator(".drawing rect.waste").bounding_box()["height"] < 1
        assert not layout_faults(page)
