"""The cross-checks on readings made by hand, of a plant whose ratios are not the simulator's."""

from functools import cache

import pytest

from kilnctl.config.cross_checks import LIVELY, NAMES, CrossCheck
from kilnctl.config.reference import reference_config
from kilnctl.controller.part import Absence
from kilnctl.controller.witnesses.estimates import Estimate, View
from kilnctl.controller.witnesses.examination import Witnesses
from kilnctl.controller.witnesses.listing import comparisons, partly_witnessed, switched_off, witnesses
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.readings import Reading
from tests.support.sites import equipped

# The residence time is 2.36 s. The rated flow is 3677 Nm³/h.
SOUND = dict.fromkeys(THERMOCOUPLES, 900) | {
    "afterburner_o2": 9,
    "boiler_o2": 11.2,
    "stack_o2": 12.5,
    "flue_flow": 3380,
    "stack_flow": 3900,
    "stack_h2o": 20,
    "cooling_air_flow": 400,
    "cooling_air_fan": 50,
    "primary_air_flow": 1000,
    "primary_air_valve": 50,
    "secondary_air_flow": 1100,
    "secondary_air_valve_1": 40,
    "kiln_draught": 50,
    "kiln_temp": 900,
    "kiln_lining_temp": 880,
    "kiln_shell_temp": 120,
    "boiler_inlet_temp": 780,
    "boiler_outlet_temp": 240,
    "steam_pressure": 10.5,
    "steam_flow": 1200,
    "boiler_level": 50,
}
ONE, TWO = THERMOCOUPLES[1:], THERMOCOUPLES[2:]


@cache
def site(without=(), off=(), still=False):
    config = reference_config()
    off = (*off, *(() if still else (f"{name}_still" for name in LIVELY)))
    signals = {name: each for name, each in config.signals.items() if name not in without}
    checks = dict.fromkeys(off, CrossCheck(switched_off="a test"))
    return config.model_copy(update={"signals": signals, "cross_checks": checks})


class Plant:
    """Has burnt for long enough to learn its ratios, unless told."""

    def __init__(self, learn_s=640, config=None, **sound):
        self.config, self.sound = config or site(), SOUND | sound
        self.witnesses = Witnesses(self.config)
        assert not self.hold(learn_s, dt=20)

    def hold(self, seconds, dt=5, burning=True, **changes):
        values = self.sound | changes
        readings = {
            name: Reading.bad("open") if (value := values.get(name, 0)) is None else Reading(value)
            for name in self.config.signals
        }
        for _ in range(round(seconds / dt)):
            self.witnesses.examine(readings, burning, dt)
        return list(self.witnesses.suspects)


@pytest.mark.parametrize(
    ("signal", "believed", "suspect"),
    [
        ("afterburner_o2", 10.45, 10.55),
        ("afterburner_o2", 7.05, 6.95),
        ("boiler_o2", 12.15, 12.25),
        ("boiler_o2", 10.25, 10.15),
        ("stack_o2", 13.45, 13.55),
        ("stack_o2", 11.55, 11.45),
        ("flue_flow", 3380 - 215, 3380 - 225),
        ("flue_flow", 3380 + 360, 3380 + 375),
        ("stack_flow", 3900 + 180, 3900 + 190),
        ("stack_flow", 3900 - 180, 3900 - 190),
        ("cooling_air_flow", 400 + 143, 400 + 152),
        ("primary_air_flow", 1000 + 180, 1000 + 190),
        ("secondary_air_flow", 1100 - 180, 1100 - 190),
        ("kiln_draught", 99, 101),
        ("kiln_temp", 1075, 1105),
    ],
)
def test_the_one_sensor_that_is_off_is_named_once_it_is_past_its_tolerance(signal, believed, suspect):
    plant = Plant()
    assert plant.hold(700, dt=20, **{signal: believed}) == []
    assert plant.hold(700, dt=20, **{signal: suspect}) == [signal]


@pytest.mark.parametrize(
    ("signal", "sound", "believed", "suspect"),
    [
        ("afterburner_o2", {"afterburner_o2": 5.8}, 6.17, 6.23),
        ("afterburner_o2", {"afterburner_o2": 5.8}, 6.17, 7.0),
        ("flue_flow", dict.fromkeys(THERMOCOUPLES, 1125), 3380 - 52, 3380 - 58),
        ("cooling_air_flow", dict.fromkeys(THERMOCOUPLES, 1125), 400 + 42, 400 + 47),
    ],
)
def test_a_small_error_is_enough_where_it_hides_that_a_legal_limit_is_passed(
    signal, sound, believed, suspect
):
    plant = Plant(**sound)
    assert plant.hold(400, dt=10, **{signal: believed}) == []
    assert plant.hold(400, dt=10, **{signal: suspect}) == [signal]


def test_a_slow_drift_is_not_learnt():
    plant = Plant()
    for hour in range(1, 17):
        found = plant.hold(3600, dt=300, afterburner_o2=9 + hour / 10)
        assert hour == 15 or found == ["afterburner_o2"] * (hour > 15)


def test_before_anything_is_learnt_the_o2_may_not_fall_along_the_gas_path():
    level = {"cooling_air_flow": 0, "cooling_air_fan": 0, "flue_flow": 2980, "boiler_o2": 9, "stack_o2": 9}
    assert Plant(0, **level).hold(20, afterburner_o2=11) == []
    assert Plant(0, **level).hold(25, afterburner_o2=11) == ["afterburner_o2"]


def test_cooling_air_without_its_fan_is_suspect_and_the_o2_probe_is_not_blamed_for_it():
    plant = Plant(cooling_air_flow=0, cooling_air_fan=0, boiler_o2=9.2, stack_o2=10)
    assert plant.hold(300, dt=1, cooling_air_flow=900) == ["cooling_air_flow"]


def test_a_cooling_fan_that_is_not_linear_is_vouched_for_by_the_o2():
    assert Plant().hold(300, cooling_air_fan=15) == []


def test_a_fan_is_not_learnt_while_it_hardly_turns():
    plant = Plant(config=site(without=("boiler_o2", "stack_o2")), cooling_air_fan=9, cooling_air_flow=30)
    assert plant.hold(300, cooling_air_fan=50, cooling_air_flow=500, flue_flow=3970, stack_flow=4580) == []


def test_an_analyser_that_is_late_contradicts_nothing():
    plant = Plant(config=site(without=("boiler_o2",)), afterburner_o2=6.2, stack_o2=10.5)
    assert plant.hold(40, afterburner_o2=10) == []
    assert plant.hold(300, afterburner_o2=10, stack_o2=13.2) == []


def test_an_analyser_is_no_witness_for_a_minute_after_its_calibration():
    plant = Plant(config=site(without=("boiler_o2",)))
    plant.hold(60, stack_o2=None)
    assert plant.hold(75, stack_o2=0) == []
    assert plant.hold(5, stack_o2=0) == ["afterburner_o2"]


def test_a_witness_that_is_outvoted_leaves_the_other_to_judge():
    plant = Plant()
    assert plant.hold(300, boiler_o2=5) == ["boiler_o2"]
    assert plant.hold(300, boiler_o2=5, afterburner_o2=12) == ["boiler_o2", "afterburner_o2"]


@pytest.mark.parametrize(
    "elsewhere",
    [{"bypass_open": 1, "flue_flow": 500}, {"flue_flow": 299}, {"kiln_draught": -1, "flue_flow": 2000}],
)
def test_no_balance_holds_while_the_gas_goes_elsewhere(elsewhere):
    assert Plant().hold(300, **elsewhere) == []


def test_a_suspect_clears_when_it_has_agreed_for_a_minute_and_not_because_the_fire_has_died_down():
    plant = Plant()
    assert plant.hold(300, afterburner_o2=12) == ["afterburner_o2"]
    air = {"afterburner_o2": 22, "boiler_o2": 20.95, "stack_o2": 20.95}
    assert plant.hold(900, burning=False, **air) == ["afterburner_o2"]
    assert plant.hold(600, afterburner_o2=9.3) == ["afterburner_o2"]
    assert plant.hold(60) == ["afterburner_o2"]
    assert plant.hold(30) == []


def test_vouching_accepts_a_changed_ratio_and_never_the_impossible():
    plant = Plant(boiler_o2=13, stack_o2=14)  # a leak, which is then sealed
    sealed = {"boiler_o2": 11.2, "stack_o2": 12.5}
    assert plant.hold(400, **sealed) == ["afterburner_o2"]
    plant.witnesses.vouch("afterburner_o2")
    assert plant.hold(900, **sealed) == []
    plant.hold(400, **sealed, afterburner_o2=14)
    plant.witnesses.vouch("afterburner_o2")
    assert plant.hold(10, **sealed, afterburner_o2=14) == ["afterburner_o2"]


def test_a_sensor_that_is_caught_while_its_ratio_is_being_learnt_stays_suspect():
    plant = Plant(300, site(without=("stack_h2o",)))
    assert plant.hold(100, flue_flow=3000) == ["flue_flow"]
    assert all(plant.hold(30, flue_flow=3000) == ["flue_flow"] for _ in range(20))


def test_what_was_learnt_survives_a_restart():
    before, after = Plant(boiler_o2=13, stack_o2=14), Plant(0, boiler_o2=13, stack_o2=14)
    after.witnesses.load(before.witnesses.save(), restart=True)
    assert after.hold(300, afterburner_o2=11) == ["afterburner_o2"]


def test_a_check_that_is_switched_off_drops_its_suspect():
    before = Plant()
    assert before.hold(300, kiln_draught=200) == ["kiln_draught"]
    after = Plant(0, site(off=("kiln_draught_vs_dry_gas",)))
    after.witnesses.load(before.witnesses.save(), restart=True)
    assert after.hold(300, kiln_draught=200) == []


def test_a_lining_that_is_warming_up_may_be_far_colder_than_the_gas():
    plant = Plant(0, site(without=("kiln_shell_temp",)))
    for minute in range(30):
        assert plant.hold(60, dt=20, burning=minute >= 10, kiln_lining_temp=400 + 5 * minute) == []
    assert plant.hold(1500, dt=20, kiln_lining_temp=550) == ["kiln_temp"]


@pytest.mark.parametrize("signal", THERMOCOUPLES[:2])
@pytest.mark.parametrize("side", [1, -1])
def test_of_two_thermocouples_the_boiler_inlet_tells_which_is_wrong(signal, side):
    plant = Plant(config=site(without=TWO))
    assert plant.hold(600, dt=20, **{signal: 900 + side * 38}) == []
    assert plant.hold(600, dt=20, **{signal: 900 + side * 43}) == [signal]


def test_a_single_thermocouple_is_contradicted_by_the_boiler_inlet():
    plant = Plant(config=site(without=ONE), afterburner_temp_a=940)
    assert plant.hold(600, dt=20, afterburner_temp_a=1015) == []
    assert plant.hold(600, dt=20, afterburner_temp_a=1025) == ["afterburner_temp_a"]


@pytest.mark.parametrize(
    ("signal", "possible", "impossible"),
    [("boiler_level", 35, 34.9), ("boiler_level", 65, 65.1), ("steam_pressure", 12, 12.1)],
)
def test_a_jump_is_suspect_in_the_same_scan_and_until_it_jumps_back(signal, possible, impossible):
    assert Plant(20).hold(0.1, dt=0.1, **{signal: possible}) == []
    plant = Plant(20)
    assert plant.hold(0.1, dt=0.1, **{signal: impossible}) == [signal]
    plant.hold(5, **{signal: None})
    assert plant.hold(60, **{signal: impossible}) == [signal]
    assert plant.hold(0.1, dt=0.1) == []


def test_vouching_accepts_a_jump():
    plant = Plant(20)
    plant.hold(5, boiler_level=70)
    plant.witnesses.vouch("boiler_level")
    assert plant.hold(60, boiler_level=70) == []


def test_a_real_loss_of_water_is_believed_even_across_an_outage():
    plant = Plant(20)
    assert not any(plant.hold(5, boiler_level=level) for level in (45, 40, 35, None, 10, 5))


def test_a_level_that_moved_while_kilnctl_was_away_has_not_jumped():
    plant = Plant(20)
    assert plant.hold(5, boiler_level=80, plc_counter=None) + plant.hold(5, boiler_level=80) == []


@pytest.mark.parametrize(("steam_flow", "found"), [(1200, ["steam_pressure"]), (900, [])])
def test_a_pressure_that_climbs_is_suspect_unless_steam_is_held_back(steam_flow, found):
    plant = Plant()
    for n in range(36):
        suspects = plant.hold(20, steam_pressure=10.5 + n / 15, steam_flow=steam_flow)
    assert suspects == found


def test_a_stuck_sensor_is_suspect_until_it_moves():
    plant = Plant(0, site(off=tuple(f"{name}_still" for name in LIVELY if name != "filter_dp"), still=True))
    assert plant.hold(600, filter_dp=0) + plant.hold(600, burning=False, filter_dp=800) == []
    assert plant.hold(6000, dt=100, filter_dp=800) == ["filter_dp"]
    assert plant.hold(600, burning=False, filter_dp=800) == ["filter_dp"]
    assert plant.hold(5, filter_dp=801) == []


def test_slow_probes_after_a_rising_cooling_air_do_not_accuse_the_one_before_it():
    def gas(air):
        missing = 14.65 / (1 + air / (0.8 * 2980))
        flows = {"cooling_air_flow": air, "cooling_air_fan": air / 8, "flue_flow": 2980 + air}
        return flows | {
            "stack_flow": 3500 + air,
            "boiler_o2": 20.95 - missing,
            "stack_o2": 20.95 - 0.9 * missing,
        }

    plant, late = Plant(afterburner_o2=6.3, **gas(100)), gas(100)
    for second in range(0, 300, 2):
        now = gas(min(100 + 7 * second, 800))
        late = now | {name: late[name] + (now[name] - late[name]) / 17 for name in ("boiler_o2", "stack_o2")}
        assert plant.hold(2, dt=2, **late) == []
    assert plant.hold(120, **late, afterburner_o2=7.5) == ["afterburner_o2"]


@pytest.mark.parametrize(
    ("flow", "valve"),
    [("primary_air_flow", "primary_air_valve"), ("secondary_air_flow", "secondary_air_valve_1")],
)
def test_an_air_flow_that_drifts_while_its_valve_opens_does_not_accuse_the_draught(flow, valve):
    plant = Plant()
    for second in range(0, 600, 2):
        more = 2 * second
        true = {"flue_flow": 3380 + more / 0.8, "stack_flow": 3900 * (1 + more / 0.8 / 3380)}
        true[valve] = SOUND[valve] * (1 + more / SOUND[flow])
        if found := plant.hold(2, dt=2, **true, **{flow: SOUND[flow] + more + 0.8 * second}):
            break
    assert found == [flow]


@pytest.mark.parametrize(
    ("off_by", "in_doubt"),
    [((184, 184), True), ((-184, -184), True), ((184, 183), False), ((184, -184), False), ((184,), False)],
)
def test_an_air_flow_is_in_doubt_once_both_witnesses_find_it_off_whatever_the_lag(off_by, in_doubt):
    config = site()
    readings = dict.fromkeys(config.signals, Reading(1.0))
    for each in comparisons(config):
        if each.signal in ("primary_air_flow", "stack_flow"):
            views = [
                View(witness, Estimate(), error, error, error, 0.0, True)
                for witness, error in zip(each.witnesses, off_by, strict=False)
            ]
            expected = in_doubt and each.signal == "primary_air_flow"
            assert Witnesses(config)._judge(each, views, readings, 2) == expected


def test_the_listing_says_which_sensors_have_no_witness():
    full, minimal = witnesses(reference_config()), witnesses(reference_config(minimal=True))
    assert [name for name in full if not full[name]] == [
        "boiler_level",
        "filter_temp",
        "filter_dp",
        "stack_co",
    ]
    assert (minimal["feeder_running"], full["feeder_running"]) == ((), ("charge_weight",))
    assert (minimal["afterburner_o2"], minimal["flue_flow"]) == (("stack_o2",), ())


def test_the_listing_says_which_errors_the_witnesses_miss():
    too_low = "a reading that is too low"
    usual = {"kiln_draught": too_low, "kiln_temp": too_low, "steam_pressure": "a slow rise or any fall"}
    assert partly_witnessed(reference_config()) == usual
    assert partly_witnessed(site(THERMOCOUPLES[1:])) == usual | {"afterburner_temp_a": too_low}
    assert partly_witnessed(reference_config(minimal=True)) == {}


def test_every_comparison_has_a_name_in_plant_yaml_and_every_such_name_a_comparison():
    fitted = (each for without in ((), TWO, THERMOCOUPLES[:1]) for each in comparisons(site(without)))
    names = {f"{each.signal}_vs_{witness.name}" for each in fitted for witness in each.witnesses}
    for second in ("afterburner_o2_b", "afterburner_o2_c"):
        found = comparisons(equipped(**{second: {}}))
        names |= {f"{each.signal}_vs_{witness.name}" for each in found for witness in each.witnesses}
    assert names == {name for name in NAMES if "_vs_" in name}


def test_a_check_is_switched_off_with_its_reason():
    config = reference_config(["cross_checks.afterburner_o2_vs_stack_o2.switched_off=Shared stack"])
    assert switched_off(config) == {"afterburner_o2_vs_stack_o2": "Shared stack"}
    assert witnesses(config)["afterburner_o2"] == ("boiler_o2",)


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ("flue_flow_vs_stak_flow.switched_off=Shared stack", 'Did you mean "flue_flow_vs_stack_flow"'),
        ("flue_flow_still.switched_off=' '", "say in words"),
        ("flue_flow_still.switched_off=true", "switched_off"),
        ("flue_flow_still={}", "switched_off"),
    ],
)
def test_an_unknown_check_or_a_missing_reason_is_refused(setting, error):
    with pytest.raises(InputError, match=error):
        reference_config([f"cross_checks.{setting}"])


@pytest.mark.parametrize(
    ("signal", "end", "rests"),
    [
        *(
            (name, 1, True)
            for name in ("filter_dp", "filter_temp", "steam_pressure", "flue_flow", "stack_co")
        ),
        ("kiln_draught", 0, True),
        ("kiln_draught", 1, False),
        ("boiler_level", 1, False),
        ("filter_temp", 0, False),
    ],
)
def test_a_sensor_that_is_pinned_where_its_interlock_trips_is_not_stuck(signal, end, rests):
    config = site(off=tuple(name for name in NAMES if name != f"{signal}_still"), still=True)
    value = config.definitions[signal].range[end] or -1
    assert Plant(0, config).hold(600, dt=100, **{signal: value}) == [signal] * (not rests)


@pytest.mark.parametrize("how", ["restart", "outage"])
@pytest.mark.parametrize(("after", "found"), [(12.95, []), (13.05, ["steam_pressure"]), (2, [])])
def test_a_pressure_cannot_rise_faster_unseen_than_a_boiler_can(how, after, found):
    plant = Plant(20)
    if how == "restart":
        plant.witnesses.wake(Absence(30, False))
    else:
        plant.hold(30, plc_counter=None)
    assert plant.hold(0.1, dt=0.1, steam_pressure=after) == found


def test_after_a_long_absence_any_pressure_is_possible():
    plant = Plant(20)
    plant.witnesses.wake(Absence(0, True))
    assert plant.hold(0.1, dt=0.1, steam_pressure=19) == []


COLD = {"kiln_temp": 20, "boiler_inlet_temp": 20, "afterburner_o2": 20.9}
A = THERMOCOUPLES[0]


@pytest.mark.parametrize(
    ("changes", "denied"),
    [
        ({}, True),
        ({A: 650}, True),
        ({A: 649.5}, False),
        ({"afterburner_o2": 9}, True),
        ({"afterburner_o2": None}, True),
        ({"kiln_temp": 549.5}, True),
        ({"kiln_temp": 550}, False),
        ({"boiler_inlet_temp": 550}, False),
        ({A: 700, "kiln_temp": 449.5}, True),
        ({A: 700, "kiln_temp": 450}, False),
        ({"kiln_temp": None, "afterburner_o2": 19}, True),
        ({"kiln_temp": None, "afterburner_o2": 18.9}, False),
        ({"kiln_temp": None, "boiler_inlet_temp": None}, False),
    ],
)
def test_a_lone_thermocouple_is_not_believed_hot_if_two_others_show_a_cold_plant(changes, denied):
    plant = Plant(0, site(without=ONE), **COLD)
    assert plant.hold(0.1, dt=0.1, burning=False, **changes) == [A] * denied


@pytest.mark.parametrize("clears", [{A: 649}, {"kiln_temp": 650}])
def test_the_last_good_thermocouple_is_a_lone_one_until_it_agrees(clears):
    plant, lone = Plant(0, **COLD), dict.fromkeys(ONE)
    assert plant.hold(0.1, dt=0.1) == []
    assert plant.hold(0.1, dt=0.1, **lone) == plant.hold(0.1, dt=0.1, **{A: 650}) == [A]
    assert plant.hold(0.1, dt=0.1, kiln_temp=600, **lone) == [A]
    assert plant.hold(0.1, dt=0.1, **lone, **clears) == []
    assert Plant(0, site(off=(f"{A}_cold",)), **COLD).hold(0.1, dt=0.1, **lone) == []


def fitted_with(**added):
    return equipped(**added).model_copy(update={"cross_checks": site().cross_checks})


def test_an_actual_flow_is_compared_in_normal_cubic_metres_and_not_blamed_for_its_temperature():
    meter = {"unit": "m3/h", "range": [0, 20_000], "temperature": "stack_temp", "most_pressure": 101.325}
    config = fitted_with(flue_flow=meter)
    plant = Plant(0, config, flue_flow=3380 * 2, stack_temp=273.15)
    assert not plant.hold(280, dt=20) and not plant.hold(280, dt=20, flue_flow=3380, stack_temp=0)
    assert plant.hold(200, flue_flow=3000, stack_temp=0) == ["flue_flow"]
    assert "Nm³/h too low" in plant.witnesses.suspects["flue_flow"].text
    stuck = Plant(0, config, flue_flow=3380 * 2, stack_temp=273.15)
    assert stuck.hold(320, dt=20) == stuck.hold(300, flue_flow=3380) == ["stack_temp"]


def test_one_wrong_o2_probe_of_two_is_found_and_one_of_three_accuses_nothing():
    two = Plant(config=fitted_with(afterburner_o2_b={}), afterburner_o2_b=9)
    assert not two.hold(400, afterburner_o2_b=10.9)
    assert two.hold(400, afterburner_o2_b=11.2) == ["afterburner_o2_b"]
    config = fitted_with(afterburner_o2_b={}, afterburner_o2_c={})
    three = Plant(config=config, afterburner_o2_b=9, afterburner_o2_c=9)
    assert not three.hold(400, afterburner_o2=12, cooling_air_fan=None)
