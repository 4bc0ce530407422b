import pytest

from tests.support.loops import Bench

AIR = "secondary_air_valve_1"


@pytest.fixture
def bench():
    bench = Bench(strategy="full")
    bench.run(5)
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
    assert bench.run(15, drum_turning=1)[AIR] == pytest.approx(30)
    assert bench.run(12)[AIR] > 33
    assert baseline.run(27, drum_turning=1)[AIR] == pytest.approx(30)


def test_air_and_the_exhaust_fan_go_ahead_of_a_charge(bench):
    bench.now.gate_in_use = True
    bench.run(10, kiln_draught=30)
    assert bench.status("oxygen")["terms"]["feed_forward"] > 3
    assert bench.status("draught")["terms"]["feed_forward"] > 0.3 * 33


def test_air_is_held_back_for_residence_time_but_not_below_the_oxygen_floor(bench):
    assert bench.run(5, afterburner_o2=7.5, residence_time=2.02)[AIR] < 30
    assert bench.status("oxygen")["override"] == "residence time"
    bench.run(5, afterburner_o2=6.1)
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


def test_turns_are_cut_short_only_near_a_limit(bench):
    bench.run(1200, residence_time=4)
    assert bench.demands.drum_pace == 1
    bench.run(1200, residence_time=2.08, afterburner_o2=7)
    assert bench.demands.drum_pace == pytest.approx(1 / 3)


def test_a_charge_waits_for_room_but_not_for_ever(bench):
    bench.now.charge_in_s = 0
    bench.run(10, residence_time=2.08, afterburner_o2=7)
    assert bench.demands.hold_charge
    bench.run(120)
    assert not bench.demands.hold_charge


@pytest.mark.parametrize(("after_charge_c", "lights"), [(870, True), (910, False)])
def test_the_burner_lights_ahead_of_a_charge_only_when_charges_have_chilled(bench, after_charge_c, lights):
    start_c = bench.config.control.loops["afterburner_burner"].setpoint + 10
    for _ in range(6):
        bench.now.gate_in_use = True
        bench.run(20, afterburner_temp=start_c)
        bench.now.gate_in_use = False
        bench.run(60, afterburner_temp=start_c + after_charge_c - 900)
    assert not bench.run(300, afterburner_temp=start_c + 20)["afterburner_burner_run"]
    assert not bench.run(afterburner_temp=start_c)["afterburner_burner_run"]
    bench.now.charge_in_s = 10
    assert bench.run()["afterburner_burner_run"] == lights


@pytest.mark.parametrize("rise", [0.0, 0.35])
def test_the_size_of_a_turn_is_learnt_from_the_fire(bench, rise):
    surge = 0.0
    for second in range(20 * 340):
        surge += (rise * 2 * (27 <= second % 340 < 67) - surge) / 45
        bench.run(drum_turning=second % 340 < 40, afterburner_o2=20.95 - 11 * (1 + surge))
    assert bench.loops.save()["parts"]["turn"]["size"] == pytest.approx(rise * 2, abs=0.1)
