"""Each interlock's limit, delay, latch and effect."""

from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kilnctl.config.reference import reference_config
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import HEALTHY, Bench, heat, site

A, B, C = THERMOCOUPLES
SILENT = Reading.stale("no reply")


@pytest.mark.parametrize(
    "changes",
    [
        heat(850),
        {A: 20},
        {A: nan},
        {A: 1300},
        {A: 850, B: 850, C: nan},
        {"afterburner_o2": 6},
        {"flue_flow": 3520},  # 3600 · 8.4 / 2 · 273.15 / 1173.15 = 3520.46 Nm³/h at 900 °C
        {"flue_flow": 3520, A: 1000},
        {"flue_flow": 3520, "cooling_air_flow": -100},
        {"flue_flow": 4520, "cooling_air_flow": 1000},
        {"flue_flow": 300},
        {"kiln_temp": 650},
        heat(1200) | {"kiln_temp": 1200, "flue_flow": 2000},
        {"kiln_draught": 5},
        {"boiler_level": 20, "steam_pressure": 13},
        {"filter_temp": 240, "filter_dp": 2500},
        {"charge_weight": 380},
        {"unrecorded_s": 300},
    ],
)
def test_a_value_on_the_limit_passes(changes):
    assert all(Bench().hold(25, **changes))


# The changes, the first cause, its delay, and how it returns.
TRIPS = [
    ({A: 849.9, B: 849.9}, "low_temperature", 0, "by itself"),
    ({A: nan, C: 849.9}, "low_temperature", 0, "by itself"),
    ({A: nan, B: nan}, "low_temperature", 0, "by itself"),
    (heat(nan), "low_temperature", 0, "by itself"),
    (heat(-273.15), "low_temperature", 0, "by itself"),
    ({"afterburner_o2": 5.99}, "low_oxygen", 0, "by itself"),
    ({"afterburner_o2": nan}, "low_oxygen", 0, "by itself"),
    ({"afterburner_o2": Reading(8, age=1.01)}, "low_oxygen", 0, "by itself"),
    ({"flue_flow": 3521}, "short_residence", 0, "by itself"),
    ({"flue_flow": 3521, "cooling_air_flow": 0}, "short_residence", 0, "by itself"),
    ({"flue_flow": 4521, "cooling_air_flow": 1900}, "short_residence", 0, "by itself"),
    ({"flue_flow": 3521, "cooling_air_flow": nan}, "short_residence", 0, "by itself"),
    ({"flue_flow": 3500, A: nan, B: 950}, "short_residence", 0, "by itself"),
    ({"flue_flow": 299}, "short_residence", 0, "by itself"),
    ({"flue_flow": nan}, "short_residence", 0, "by itself"),
    ({"kiln_temp": 649.9}, "kiln_cold", 0, "by itself"),
    ({"kiln_temp": nan}, "kiln_cold", 0, "by itself"),
    ({"kiln_temp": 1200.1}, "over_temperature", 0, "emergency"),
    ({A: 1200.1, B: 1200.1, "flue_flow": 2000}, "over_temperature", 0, "emergency"),
    ({A: 1200.1, B: nan, C: 1100.1, "flue_flow": 2000}, "over_temperature", 0, "emergency"),
    ({A: 1200.1, B: nan, C: 1100, "flue_flow": 2000}, "over_temperature", 0, "reset"),
    ({"kiln_draught": 4.9}, "draught", 20, "reset"),
    ({"kiln_draught": nan}, "draught", 0, "reset past it"),
    ({"kiln_draught": SILENT}, "draught", 0, "by itself"),
    ({"exhaust_fan_running": 0, "exhaust_fan_speed": 0}, "exhaust_fan", 0, "emergency"),
    ({"exhaust_fan_running": 0, "exhaust_fan_speed": 50}, "exhaust_fan", 0, "reset"),
    ({"air_fan_running": 0}, "combustion_air", 0, "by itself"),
    ({"air_fan_running": nan}, "combustion_air", 0, "by itself"),
    ({"exhaust_fan_running": nan}, "exhaust_fan", 0, "reset past it"),
    ({"emergency_stop_ok": 0}, "emergency_stop", 0, "emergency"),
    ({"bypass_open": 1}, "bypass_open", 0, "reset"),
    ({"boiler_level": 19.9}, "boiler", 3, "emergency"),
    ({"steam_pressure": 13.01}, "boiler", 3, "emergency"),
    ({"steam_pressure": nan}, "boiler", 0, "reset past it"),
    ({"steam_pressure": nan, "boiler_level": 19}, "boiler", 0, "reset"),
    ({"filter_temp": 240.1}, "filter", 10, "reset"),
    ({"filter_dp": 2501}, "filter", 10, "reset"),
    ({"gate_open": 1}, "feeder", 0.5, "reset"),
    ({"ram_forward": 1}, "feeder", 0.5, "reset"),
    ({"charge_weight": 381}, "feeder", 0.5, "reset"),
    ({"charge_weight": nan}, "feeder", 0, "reset past it"),
    ({"ram_forward": nan}, "feeder", 0, "reset past it"),
    ({"plc_counter": SILENT}, "link", 0, "reset"),
    ({"plc_counter": 7}, "link", 1, "reset"),
    ({"unrecorded_s": 301}, "recording", 0, "by itself"),
    ({"unrecorded_s": nan}, "recording", 0, "by itself"),
]


@pytest.mark.parametrize(("changes", "cause", "delay_s", "returns"), TRIPS)
def test_each_interlock_trips_just_past_its_limit_and_returns_as_it_should(changes, cause, delay_s, returns):
    bench = Bench()
    assert bench.hold(delay_s + 0.5, **changes) == [True] * round(delay_s * 2) + [False]
    assert bench["first_out"] == bench.told("trip")[0] == cause
    assert not any(bench.hold(2, **changes))
    assert bench["state"] == ("emergency" if returns == "emergency" else "running")
    assert bench["next_step"] == bench["interlocks"][cause]["remedy"] != ""
    assert cause in bench.alarms()
    if returns != "reset past it":
        assert bench.ask("reset", **changes).accepted == (returns == "by itself")
    assert bench.hold(5)[-1] == (returns == "by itself")
    assert bench["interlocks"][cause]["needs_reset"] == (returns != "by itself")
    assert bench.ask("reset").accepted
    assert bench.hold(1)[-1]
    assert (bench["first_out"], bench["blocked_by"]) == (None, [])
    assert sorted(bench.told("clear")) == sorted(bench.told("trip"))


@pytest.mark.parametrize(
    ("changes", "name", "text"),
    [
        ({"afterburner_o2": 5.999}, "low_oxygen", "Afterburner O2 is 5.99 %, below 6 %"),
        ({"kiln_temp": 1200.001}, "over_temperature", "Kiln temperature is 1200.01 °C, above 1200 °C"),
        (
            {A: nan, C: SILENT},
            "low_temperature",
            f"Afterburner temperature is unknown ({A}: no valid value; {C}: no reply)",
        ),
    ],
)
def test_a_trip_gives_its_figures_and_never_reads_as_the_limit(changes, name, text):
    bench = Bench()
    bench.scan(**changes)
    assert bench["interlocks"][name]["text"] == text


@pytest.mark.parametrize("missing", [[C], [B, C]])
@pytest.mark.parametrize("value", [849.9, nan])
def test_with_fewer_than_three_thermocouples_one_vote_stops_charging(missing, value):
    bench = Bench(site(*(f"signals.{name}=null" for name in missing)))
    assert bench.scan(**{A: 850})
    assert not bench.scan(**{A: value})


def test_the_residence_time_follows_the_formula():
    bench = Bench(site("plant.afterburner_volume=10"))
    bench.scan(flue_flow=3000, cooling_air_flow=400, **{A: 880, B: 1000, C: 910})
    assert bench["legal"]["short_residence"]["value"] == pytest.approx(36_000 / (2600 * 1183.15 / 273.15))
    assert bench["legal"]["low_temperature"]["value"] == 910


def test_a_delay_that_the_permit_grants_covers_a_low_value_but_not_an_unknown_one():
    bench = Bench(
        site(
            "interlocks.low_oxygen.delay=2s",
            "interlocks.low_temperature.delay=1s",
            "interlocks.short_residence.delay=3s",
        )
    )
    for changes, delay_s in (({"afterburner_o2": 5}, 2), (heat(800), 1), ({"flue_flow": 4000}, 3)):
        assert all(bench.hold(delay_s, **changes) + bench.hold(0.5) + bench.hold(delay_s, **changes))
        assert not bench.scan(dt=0.5, **changes)
        assert bench.scan()
    assert not bench.scan(afterburner_o2=nan)


def test_equipment_that_a_site_lacks_has_no_interlock():
    names = {
        "link",
        "configuration",
        "low_temperature",
        "short_residence",
        "low_oxygen",
        "over_temperature",
        "emissions",
        "recording",
    }
    assert set(Bench(site(minimal=True))["interlocks"]) == names


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("interlocks.boiler.pressure=25", "outside the range of steam_pressure"),
        ("interlocks.over_temperature.limit=855", "should be below over_temperature"),
        ("sequence.cold=700", "should be below hot"),
    ],
)
def test_a_limit_that_could_never_work_is_refused(override, complaint):
    with pytest.raises(InputError, match=complaint):
        reference_config([override])


def readings(low, high):
    values = st.floats(low, high) | st.sampled_from([nan, inf, -inf, 0.0])
    doubtful = st.builds(Reading, values, st.sampled_from(list(Quality)), st.floats(0, 2))
    return st.builds(Reading, st.floats(low, high)) | doubtful


SCANS = st.tuples(
    st.fixed_dictionaries(
        {},
        optional=dict.fromkeys(THERMOCOUPLES, readings(840, 870))
        | {
            "afterburner_o2": readings(5.5, 7),
            "flue_flow": readings(0, 5000),
            "cooling_air_flow": readings(-100, 1500),
        },
    ),
    st.lists(
        st.sampled_from(
            [
                "start",
                "start",
                "reset",
                "stop",
                "ack",
                "shelve low_oxygen 1h",
                "set secondary_air.mode manual",
            ]
        ),
        max_size=2,
    ),
    st.sampled_from([0.0, 0.01, 0.1, 0.1, 0.5, 0.9, 5.0]),
)


def legal(changes):
    def known(name):
        reading = changes.get(name, Reading(HEALTHY.get(name, 0)))
        return reading.good if reading.age <= 1 else None

    temps = sorted(t for t in map(known, THERMOCOUPLES) if t is not None)
    if sum(t >= 850 for t in temps) < 2 or known("flue_flow") is None or (known("afterburner_o2") or 0) < 6:
        return False
    flow = known("flue_flow") - min(max(known("cooling_air_flow") or 0, 0), 1000)
    return flow >= 300 and 3600 * 8.4 / (flow * (temps[1] + 273.15) / 273.15) >= 2


def test_the_permit_is_never_on_while_a_legal_limit_is_unmet_or_unknown():
    seen = []

    @settings(max_examples=250)
    @given(st.lists(SCANS, min_size=5, max_size=20))
    def check(scans):
        bench = Bench(site("control.feed_rate=700", feeder="screw"))
        for changes, commands, dt in scans:
            seen.append(permit := bench.scan(*commands, dt=dt, **changes))
            assert legal(changes) or not permit
            assert permit or not bench.step.outputs.get("screw_speed")

    check()
    assert min(seen.count(True), seen.count(False)) > 100


def test_a_cold_plant_has_a_residence_time_too():
    bench = Bench(started=False, **heat(0))
    assert bench["legal"]["short_residence"]["value"] == pytest.approx(3600 * 8.4 / 2800)
