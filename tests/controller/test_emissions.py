"""How the running averages stop charging, and what lets it go on."""

from math import nan

from tests.support.bench import Bench, site


def stopped_by(bench, **plant):
    """The time at which the permit drops."""
    while bench.scan(dt=1, feeder_running=1, **plant):
        assert bench.time < 3700
    assert bench["first_out"] == "emissions"
    return bench.time


def test_a_half_hour_of_co_over_its_limit_stops_charging_until_ten_good_minutes_and_shuts_nothing_down():
    bench = Bench(site("sequence.shutdown_after=5m"))
    assert 1800 <= stopped_by(bench, stack_co=100.1) < 1803
    assert "emissions_forecast" in bench.told("alarm")
    back = [bench.scan(dt=1, stack_co=20) for _ in range(670)]
    assert back.index(True) > 595


def test_an_analyser_outage_of_a_whole_stretch_needs_the_analyser_back_and_a_reset():
    bench = Bench(site("compliance.abnormal.stretch=30m", minimal=True))
    stopped_by(bench, stack_co=nan)
    assert bench["interlocks"]["emissions"]["needs_reset"] and "emissions_held" in bench.alarms()
    assert "still out" in bench.ask("reset", stack_co=nan).text
    assert not any(bench.hold(120))
    assert bench.ask("reset").text == "reset emissions."
    assert bench.scan()


def test_the_years_hours_yield_only_to_an_engineers_release_with_its_reason():
    bench = Bench(site("compliance.abnormal.year=30m", minimal=True))
    stopped_by(bench, stack_co=nan)
    bench.scan("reset")
    assert "needs its reason" in bench.ask("release", "engineer").text
    assert not any(bench.hold(5))
    assert bench.ask("release", "engineer", "Agreed with the authority").accepted
    assert bench.scan()


def test_the_trend_of_a_stop_is_that_of_the_pollutant_that_caused_it():
    bench = Bench(site("interlocks.recovery=30s"))
    bench.hold(35)
    assert {"stack_co", "stack_dust"} < set(bench["interlocks"]["emissions"]["signals"])
    stopped_by(bench, stack_dust=40)
    bench.hold(2)
    (alarm,) = (each for each in bench["alarms"] if each["name"] == "emissions")
    assert bench["interlocks"]["emissions"]["signals"] == alarm["signals"] == ["stack_dust"]
    while bench["blocked_by"]:
        bench.hold(10, stack_dust=1)
    assert bench["first_cause"] and bench["interlocks"]["emissions"]["signals"] == ["stack_dust"]
