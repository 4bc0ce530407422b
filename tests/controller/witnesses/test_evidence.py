import pytest
from pytest import approx

from kilnctl.controller.witnesses.evidence import Evidence, EvidenceMemory
from tests.support.bench import read, site
from tests.support.sites import equipped

USED = ("stack_o2", "boiler_o2", "boiler_inlet_temp", "boiler_outlet_temp", "steam_pressure")
SOUND = {"flue_flow": 3000, "cooling_air_flow": 400, "cooling_air_fan": 50, "kiln_draught": 50}
SOUND |= {"boiler_inlet_temp": 800, "boiler_outlet_temp": 200, "steam_pressure": 10}
SOUND |= dict.fromkeys(("stack_o2", "boiler_o2", "gas_flow", "bypass_open"), 0)


def gathering(**choices):
    config = site(**choices)
    evidence, memory = Evidence(config, USED), EvidenceMemory()

    def gather(dt=1, suspects=(), **changes):
        values = {name: value for name, value in (SOUND | changes).items() if name in config.signals}
        return evidence.gather(memory, read(**values), suspects, dt)

    return gather


def test_the_draughts_setpoint_draws_in_seven_per_cent_of_the_rated_flow():
    seen = gathering()()
    assert seen["pa_per_flow"] * 0.07 * seen["rated_flow"] == approx(50)


def test_a_bad_or_suspect_signal_is_no_witness_and_an_analyser_waits_a_minute():
    gather = gathering()
    assert (
        gather(stack_o2=None, boiler_o2=None, suspects=("gas_flow",))
        .keys()
        .isdisjoint(("boiler_o2", "gas_flow"))
    )
    gather(30)
    seen = gather(29.5)
    assert "boiler_o2" in seen and "stack_o2" not in seen
    assert "stack_o2" in gather(0.5)


def test_the_past_lags_by_five_minutes_and_starts_afresh_after_a_gap():
    gather = gathering()
    assert gather()["past_boiler_heat"] == 3000 * 600
    assert gather(100, steam_pressure=14, suspects=("steam_pressure",))["past_steam_pressure"] == 11
    seen = gather(steam_pressure=None, boiler_outlet_temp=None)
    assert "past_steam_pressure" not in seen and "past_boiler_heat" not in seen
    assert gather(steam_pressure=5)["past_steam_pressure"] == 5


@pytest.mark.parametrize(
    ("flow", "fan", "least", "most", "fit"),
    [
        (150, 50, 150, 500, True),
        (149, 50, 149, 500, False),
        (600, 50, 600, 600, True),
        (0, None, 0, 0, True),
        (None, 0, 0, 0, False),
    ],
)
def test_cooling_air_is_between_its_meter_and_its_fan_and_teaches_if_they_agree(flow, fan, least, most, fit):
    seen = gathering()(cooling_air_flow=flow, cooling_air_fan=fan)
    assert (seen["least_cooling"], seen["most_cooling"], seen["fit_to_learn"]) == (least, most, fit)


def test_more_cooling_air_shows_half_a_minute_late_and_less_at_once():
    gather = gathering()
    flows = (400, 800, 800, 100, None, 900)
    assert [gather(30, cooling_air_flow=flow)["shown_cooling"] for flow in flows] == [
        400,
        600,
        700,
        100,
        0,
        900,
    ]


def test_a_site_with_no_cooling_air_has_none():
    seen = gathering(minimal=True)()
    assert (seen["least_cooling"], seen["fit_to_learn"]) == (0, True)


def test_nothing_is_evidence_while_the_gas_goes_elsewhere():
    gather = gathering()
    for _ in range(2):
        assert gather(9.5, kiln_draught=-0.5) and not gather(0.5, kiln_draught=-0.5)
        assert gather(20, kiln_draught=0) and gather(20, kiln_draught=None)
    assert gather(flue_flow=300) and gather(flue_flow=None)
    assert not gather(flue_flow=299) and not gather(bypass_open=1)


@pytest.mark.parametrize("no_gas", [{"flue_flow": 0}, {"bypass_open": 1}])
def test_the_stacks_analyser_holds_air_for_a_minute_after_the_gas_returns(no_gas):
    gather = gathering()
    gather(**no_gas)
    seen = gather(59.5)
    assert "boiler_o2" in seen and "stack_o2" not in seen and "stack_o2" in gather(0.5)


def test_litres_of_oil_count_as_the_gas_that_makes_as_much_dry_flue_gas_and_a_running_fan_as_full_speed():
    lacking = ["gas_flow", "gas_meter", "cooling_air_fan"]
    config = equipped(lacking, "plant.fuel=oil", fuel_flow={"unit": "l/h"}, cooling_air_fan_run={})
    values = {name: SOUND.get(name, 0) for name in config.signals} | {
        "fuel_flow": 100,
        "cooling_air_fan_run": 1,
    }
    seen = Evidence(config, ()).gather(EvidenceMemory(), read(**values), (), 1)
    assert (seen["gas_flow"], seen["most_cooling"]) == (approx(84.5 * 1.16, rel=0.01), 1000)
