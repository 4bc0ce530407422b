import pytest

from kilnctl.controller.loops.situation import Stroke, Turns
from tests.support.loops import Bench

AIR = "secondary_air_valve_1"


@pytest.fixture
def bench():
    bench = Bench(strategy="full")
    bench.run(5, gate_shut=1)
    return bench


def forecast(half_hour=10, day=10):
    return {
        "half_hour_forecast": half_hour,
        "half_hour_limit": 100,
        "day": 40,
        "day_forecast": day,
        "day_limit": 50,
    }


def test_air_goes_ahead_of_a_turn_before_the_oxygen_moves_and_the_baseline_waits(bench):
    baseline = Bench()
    baseline.run(5)
    assert bench.run(14, drum_turning=1)[AIR] == pytest.approx(30, abs=0.5)
    assert bench.run(13)[AIR] > 33
    assert baseline.run(27, drum_turning=1)[AIR] == pytest.approx(30)


def test_air_is_held_back_for_residence_time_but_not_below_the_oxygen_floor(bench):
    assert bench.run(1, afterburner_o2=7.5, residence_time=2.02)[AIR] < 30
    assert bench.status("oxygen")["override"] == "residence time"
    bench.run(20, afterburner_o2=6.1)
    assert bench.status("oxygen")["override"] == "O2 floor"


@pytest.mark.parametrize(
    ("readings", "emissions", "reason"),
    [
        ({"afterburner_o2": 6.4, "residence_time": 2.02}, {}, "residence time and O2"),
        ({"kiln_temp": 1180}, {}, "high temperature"),
        ({"afterburner_temp": 855, "afterburner_burner_flame": 1}, {}, "low temperature"),
        ({}, {"co": forecast(half_hour=95)}, "co half-hour forecast"),
        ({}, {"hcl": forecast(day=55)}, "hcl day forecast"),
    ],
)
def test_the_governor_eases_the_feed_before_each_limit_and_gives_it_back(bench, readings, emissions, reason):
    bench.emissions = {"co": forecast()}
    bench.run(60)
    assert (bench.demands.feed_rate, bench.demands.limited_by) == (700, None)
    steady = dict(bench.now.readings)
    bench.emissions = emissions
    bench.run(400, **readings)
    assert 200 < bench.demands.feed_rate < 680
    assert bench.demands.limited_by == reason
    bench.now.readings, bench.emissions = steady, {}
    bench.run(900)
    assert bench.demands.feed_rate == 700


def test_a_cold_afterburner_without_a_flame_is_not_starved_of_waste(bench):
    bench.run(400, afterburner_temp=855)
    assert bench.demands.feed_rate == 700


def weighed(kg):
    bench = Bench(strategy="full")
    bench.now.charged_kg, bench.now.stroke = 0.0, Stroke(kg, 0.0, 0.0, "weighed")
    bench.run(3, gate_shut=1)
    return bench


def test_air_and_fan_go_ahead_of_a_charge_by_its_weight_and_the_suction_is_kept():
    def ahead(kg):
        bench = weighed(kg)
        bench.now.gate_in_use, bench.now.stroke = True, Stroke(kg, 0.0, 0.0, "lowering draught")
        bench.run(3)
        assert bench.status("draught")["setpoint"] == 50
        bench.now.stroke = Stroke(kg, 0.0, 0.0, "pushing")
        bench.run(0.5)
        return [bench.status(loop)["terms"]["feed_forward"] for loop in ("oxygen", "draught")]

    (light_air, light_fan), (heavy_air, heavy_fan) = ahead(40), ahead(350)
    assert heavy_air > 3 * light_air > 9
    assert heavy_fan > light_fan + 15


@pytest.mark.parametrize(("kg", "lights"), [(20, False), (200, True)])
def test_the_burner_lights_ahead_of_a_charge_that_is_heavy_enough_to_chill(kg, lights):
    bench = Bench(strategy="full")
    assert not bench.run(5, gate_shut=1, afterburner_temp=890, flue_flow=1200)["afterburner_burner_run"]
    bench.now.stroke = Stroke(kg, 10.0, 0.0, "weighing")
    assert bench.run(4)["afterburner_burner_run"] == lights


def test_a_heavy_charge_waits_for_a_full_bed_and_the_status_says_so():
    light, heavy = weighed(40), weighed(350)
    assert not light.demands.hold_charge
    assert light.loops.next_charge(light.now.stroke, 700)["why"] is None
    assert heavy.demands.hold_charge
    said = heavy.loops.next_charge(heavy.now.stroke, 700)
    assert 300 < said["in_s"] < 1800
    assert f"About {said['bed_kg']:.0f} kg in the bed" in said["why"]
    assert 40 < said["heaviest_kg"] < 350


def test_the_status_warns_of_a_feed_that_no_charge_would_fit():
    bench = weighed(40)
    assert bench.loops.next_charge(bench.now.stroke, 500)["warning"] is None
    said = bench.loops.next_charge(bench.now.stroke, 1500)
    assert said["heaviest_kg"] is None
    assert "feed rate is too high" in said["warning"]


@pytest.mark.parametrize(
    ("got_to", "last_kg", "least_s", "most_s"),
    [("pushing", 300, 2000, 2600), ("pushing", 40, 300, 500), ("opening gate", 300, 0, 250)],
)
def test_a_charge_keeps_its_distance_by_what_last_went_in(got_to, last_kg, least_s, most_s):
    bench = Bench(strategy="full")
    bench.now.feed_rate, bench.now.charged_kg = 250, 0.0
    bench.run(3, gate_shut=1, flue_flow=1200)
    bench.now.gate_in_use, bench.now.stroke = True, Stroke(last_kg, 0.0, 0.0, got_to)
    bench.run(1)
    bench.now.gate_in_use, bench.now.stroke = False, Stroke(300, 0.0, 0.0, "weighed")
    bench.now.last_kg = last_kg
    bench.run(1)
    assert least_s <= bench.loops.next_charge(bench.now.stroke, 250)["in_s"] <= most_s


def test_no_charge_waits_for_ever_whatever_the_fire_shows():
    bench = weighed(40)
    bench.run(100, flue_flow=3400, afterburner_o2=6.6)
    assert bench.demands.hold_charge
    bench.run(420)
    assert not bench.demands.hold_charge


@pytest.mark.parametrize("lost", ["flue_flow", "afterburner_o2", "afterburner_temp"])
def test_without_a_measure_of_the_room_nothing_is_held(lost):
    bench = weighed(350)
    bench.now.turns = Turns(40, 0.0, 0.0, 0.0)
    bench.run(10, flue_flow=3400, afterburner_o2=6.6)
    assert (bench.demands.hold_charge, bench.demands.hold_drum) == (True, True)
    bench.run(0.5, **{lost: None})
    assert (bench.demands.hold_charge, bench.demands.hold_drum) == (False, False)


def test_turns_are_cut_short_near_a_limit_and_held_at_it():
    def drum(flow):
        bench = Bench(strategy="full")
        bench.now.turns = Turns(40, 0.0, 0.0, 0.0)
        bench.run(10, gate_shut=1, flue_flow=flow)
        return bench.demands.drum_pace, bench.demands.hold_drum

    assert drum(2000) == (1, False)
    assert drum(2900)[0] < 1
    assert drum(2900)[1] is False
    assert drum(3400) == (1 / 3, True)


@pytest.mark.parametrize(("temp_c", "o2"), [(890, 11), (862, 8.8)])
def test_spare_air_is_given_up_when_full_fire_barely_holds_the_limit(temp_c, o2):
    bench = Bench(
        "control.full.oxygen_trim=0",
        "control.loops.oxygen.setpoint=11",
        "control.loops.afterburner_burner.setpoint=910",
        strategy="full",
    )
    bench.run(600, afterburner_temp=temp_c, afterburner_burner_flame=1, gate_shut=1)
    assert bench.status("afterburner_burner")["output"] == 100
    assert bench.loops.loops["oxygen"].target == pytest.approx(o2, abs=0.05)


def test_a_charge_waits_for_the_rest_of_a_turn_that_is_under_way():
    def held(left_s):
        bench = weighed(40)
        bench.now.turns = Turns(40, 0.0, 0.0, 0.0, left_s)
        bench.run(5, flue_flow=2900, drum_turning=1)
        return bench.demands.hold_charge

    assert (held(0), held(35)) == (False, True)
