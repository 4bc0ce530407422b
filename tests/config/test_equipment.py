"""Other plants than the reference, as plant.yaml describes them."""

import re

import pytest
from pytest import approx

from kilnctl.commissioning.review import review
from kilnctl.config.reference import reference_config
from kilnctl.config.site import refuse_legal_overrides
from kilnctl.vocabulary.errors import InputError
from tests.support.sites import NO_FLOW, NO_O2, NO_STACK, STACK, equipped

ACTUAL = {"unit": "m3/h", "range": [0, 20_000]}
VELOCITY = {"unit": "m/s", "range": [0, 40], "least_temperature": 150}


def refused(words, lacking=(), *overrides, **added):
    return pytest.param(words, lacking, overrides, added, id=words)


@pytest.mark.parametrize(
    ("words", "lacking", "overrides", "added"),
    [
        refused("say why in interlocks.short_residence.not_measured", ["flue_flow"]),
        refused("say why in interlocks.low_oxygen.not_measured", ["afterburner_o2"]),
        refused("say why in interlocks.emissions.not_measured", STACK),
        refused("must always be measured", [], "interlocks.low_temperature.not_measured=No sensor"),
        refused("contradicts the signal flue_flow", [], NO_FLOW),
        refused("should say in words", ["flue_flow"], "interlocks.short_residence.not_measured=' '"),
        refused("why it is not measured", ["flue_flow"], "interlocks.short_residence.not_measured='yes'"),
        refused("needs stack_o2 too", ["stack_co", "stack_o2"], NO_STACK),
        refused("afterburner_o2_b: needs afterburner_o2", ["afterburner_o2"], NO_O2, afterburner_o2_b={}),
        refused("weigher_fill: needs charge_weight", ["charge_weight"]),
        refused("kiln_burner_rate: needs kiln_burner_run", ["kiln_burner_run"]),
        refused("drum_speed_demand: needs drum_run", ["drum_run"], drum_speed_demand={}),
        refused("is for a fixed-speed fan", cooling_air_fan_run={}),
        refused("needs hot_water_supply_temp", hot_water_flow={}),
        refused("Name it fuel_flow, in kg or litres", [], "plant.fuel=oil"),
        refused("is for oil and LPG", [], "plant.fuel_density=0.9"),
        refused("needs the gas's temperature", flue_flow=ACTUAL),
        refused("Add duct_area", flue_flow=VELOCITY),
        refused("duct_area: is for a gas flow in m/s", flue_flow={"duct_area": 1}),
        refused("temperature: is for a gas flow", flue_flow={"temperature": "stack_temp"}),
        refused(
            "contradicts temperature",
            flue_flow=ACTUAL | {"temperature": "stack_temp", "least_temperature": 9},
        ),
        refused('Did you mean "stack_temp"', flue_flow=ACTUAL | {"temperature": "stack_tmp"}),
        refused("not a measurement of temperature", flue_flow=ACTUAL | {"temperature": "stack_o2"}),
        refused("no stated figure is on the safe side", cooling_air_flow=ACTUAL | {"least_temperature": 0}),
        refused(
            "is no absolute pressure",
            flue_flow=ACTUAL | {"least_temperature": 150, "pressure": "duct"},
            duct={"unit": "kPa", "range": [-5, 5]},
        ),
        refused("use compliance.analysers.NAME.wet", stack_o2={"wet": True}),
        refused("an O2 probe with wet: true", afterburner_o2={"least_water_vapour": 10}),
        refused(
            "not a measurement of water vapour", afterburner_o2={"wet": True, "water_vapour": "stack_o2"}
        ),
        refused("at most 100 kg/h, which is plant.capacity", [], "plant.capacity=100"),
        refused("should be from 10 to 350 kg", [], "control.charge=5"),
        refused("capacity: needs afterburner_volume", [], "plant={capacity: 2000}"),
    ],
)
def test_half_declared_or_contradictory_equipment_is_refused(words, lacking, overrides, added):
    with pytest.raises(InputError, match=re.escape(words)):
        equipped(lacking, *overrides, **added)


@pytest.mark.parametrize("capacity", [20, 10_000])
def test_flows_and_weights_that_are_not_given_follow_the_capacity(capacity):
    own = [f"plant={{capacity: {capacity}, afterburner_volume: {capacity * 0.0084}}}", "control.least_flow=7"]
    config, size = reference_config(own, minimal=True), capacity / 1000
    control, rules = config.control, config.interlocks
    scaled = (control.feed_rate, control.charge, rules.feeder.heaviest, rules.short_residence.least_flow)
    assert scaled == approx((700 * size, 40 * size, 380 * size, 300 * size))
    assert control.least_flow == 7


def test_a_small_plants_flows_and_weights_keep_more_decimals():
    config = equipped(flue_flow={"range": [0, 200]}, charge_weight={"range": [0, 50]})
    assert [config.definitions[name].decimals for name in ("flue_flow", "charge_weight", "stack_flow")] == [
        2,
        2,
        0,
    ]


@pytest.mark.parametrize(("top", "air", "alarm"), [(1200, 1166, 1180), (1300, 1231, 1260)])
def test_setpoints_and_the_alarm_follow_a_limit_of_1100(top, air, alarm):
    config = reference_config(
        ["interlocks.low_temperature.limit=1100", f"interlocks.over_temperature.limit={top}"]
    )
    loops = config.control.loops
    assert (loops["afterburner_burner"].setpoint, loops["secondary_air"].setpoint) == (1122, air)
    assert config.alarms.process["afterburner_hot"].above == alarm
    warned = "interlocks.over_temperature.limit" in dict(review(config).warnings)
    assert warned == (top == 1200)


def test_an_older_sites_own_signal_keeps_a_name_that_the_catalogue_has_since_taken():
    config = equipped(
        afterburner_o2_b={"unit": "mV", "range": [0, 5]},
        drum_speed_demand={"direction": "in", "table": "input"},
        fuel_meter={"unit": "gal"},
    )
    assert config.chamber.probes == ("afterburner_o2",) and not config.declares("drum_speed_demand")
    assert [key for key, text in review(config).warnings if "only recorded" in text] == [
        "signals.afterburner_o2_b",
        "signals.drum_speed_demand",
        "signals.fuel_meter",
    ]


@pytest.mark.parametrize("change", ["signals.stack_temp.offset=300", "signals.flue_flow.most_pressure=60"])
def test_what_a_conversion_rests_on_cannot_be_changed_on_the_command_line(change):
    flow = ACTUAL | {"temperature": "stack_temp"}
    with pytest.raises(InputError, match=r"Change it in plant\.yaml"):
        refuse_legal_overrides(equipped(flue_flow=flow), equipped([], change, flue_flow=flow))


def test_check_tells_what_is_not_measured_and_how_readings_are_converted():
    found = review(equipped(["flue_flow"], NO_FLOW, afterburner_o2={"wet": True, "least_water_vapour": 25}))
    assert found.not_measured == {"short_residence": "Verified at commissioning"}
    assert [(each.interlock.name, each.signals) for each in found.lacking] == [
        ("short_residence", ("flue_flow",))
    ]
    assert found.conversions == {
        "afterburner_o2": "brought to dry gas with a stated water vapour of at least 25 %"
    }
    assert [key for key, _ in found.warnings] == ["signals.afterburner_o2.least_water_vapour"]


def test_check_warns_of_a_small_afterburner_with_the_reference_plants_flows():
    warned = dict(review(reference_config(["plant.afterburner_volume=0.8"])).warnings)
    assert {"plant.capacity", "control.least_flow", "interlocks.short_residence.least_flow"} <= warned.keys()
