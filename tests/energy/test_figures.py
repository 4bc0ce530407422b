"""The live figures on made-up steady plants, whose answers the forward calculations give."""

import json
from dataclasses import replace
from datetime import date
from threading import Thread

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from kilnctl import calc
from kilnctl.cli.main import app
from kilnctl.config.reference import reference_config, reference_text
from kilnctl.energy.advisories import advisories, latest
from kilnctl.energy.catching_up import catch_up, follow
from kilnctl.energy.ledger import site_waste
from kilnctl.energy.period import period_figures
from kilnctl.historian.sealing import expire, seal_finished_days
from kilnctl.historian.store import Store
from kilnctl.plant.figures import FIGURES
from kilnctl.reports.build import build_report
from kilnctl.reports.production import production
from kilnctl.runtime.service.job import Job, ServiceState
from kilnctl.runtime.service.jobs import energy
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.readings import Origin, Quality
from kilnctl.vocabulary.times import format_time
from tests.support.emissions import loaded
from tests.support.history import DAY, MONDAY, record
from tests.support.operation import recorded_figures
from tests.support.processes import wait_for

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CONFIG = reference_config()
NEW_YEAR = 1798761600  # 2027-01-01T00:00:00Z


def plant(moisture=50, feed=700, o2=8):
    """What the sensors of a steady plant read, and its balance."""
    temp_c = 900
    for _ in range(5):
        walls = sum(calc.wall_loss(wall, temp_c).loss_kw for wall in (calc.KILN_WALL, calc.AFTERBURNER_WALL))
        got = calc.balance(site_waste(CONFIG), feed, moisture, o2, walls + calc.ash_loss(feed / 10, temp_c))
        temp_c = got.flue_temp_c
    return {
        "afterburner_temp_a": temp_c,
        "afterburner_o2": 100 * got.flue.o2 / (got.flue.kmol - got.flue.h2o),
        "flue_flow": got.flue_nm3_h,
        "cooling_air_flow": 0,
        "feed_rate": feed,
        "gas_flow": got.gas_nm3_h,
        "steam_flow": 1100,
        "boiler_outlet_temp": 240,
    }, got


SENSORS, _ = plant()


def hold(store, start, minutes, sensors=SENSORS, **changed):
    record(store, start, **{name: [value] * (60 * minutes) for name, value in (sensors | changed).items()})


@pytest.fixture
def store(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(feeder="screw"), encoding="utf-8")
    with Store.open(tmp_path) as opened:
        yield opened


def figures_at(store, minutes, config=CONFIG, start=MONDAY):
    catch_up(store, config)
    return latest(store, start + 60 * minutes)


@pytest.mark.parametrize(("moisture", "zone"), [(45, 0), (65, 1)])
def test_the_balance_read_backwards_finds_the_waste(store, moisture, zone):
    sensors, true = plant(moisture)
    hold(store, MONDAY, 110, sensors)
    got = figures_at(store, 110)
    assert got["flue_enthalpy"] == approx(true.flue_enthalpy_kw, rel=0.002)
    assert got["waste_lhv"] == approx(true.lhv_mj_kg, rel=0.005)
    assert got["waste_moisture"] == approx(moisture, abs=0.2)
    assert got["envelope_zone"] == zone
    ledger = [
        got.get(name, 0) * (1 if name.startswith("heat_") else -1)
        for name in FIGURES
        if name.startswith(("heat_", "loss_", "useful_"))
    ]
    assert sum(ledger) == approx(0, abs=0.5)
    assert got["useful_heat"] == approx(1100 * (2780.7 - 440.2) / 3600, rel=0.001)
    assert got["efficiency"] == approx(
        100 * got["useful_heat"] / (true.waste_heat_kw + true.gas_heat_kw + true.air_heat_kw), rel=0.005
    )
    assert got["co2_saved"] / 2 == approx(got["useful_heat"] / 7.8 - true.gas_nm3_h, abs=0.1)
    r1 = calc.r1(
        waste=true.waste_heat_kw, fuel=true.gas_heat_kw, heat=got["useful_heat"], imported_electricity=20
    )
    assert got["r1"] == approx(r1, abs=0.005)


def test_the_headroom_takes_the_plant_to_two_seconds(store):
    hold(store, MONDAY, 110)
    assert plant(feed=700 + figures_at(store, 110)["feed_headroom"])[1].residence_s == approx(2, rel=0.01)


def test_a_failed_sensor_leaves_its_figures_bad_and_the_others_good(store):
    hold(store, MONDAY, 70)
    hold(store, MONDAY + 70 * 60, 2, afterburner_o2=None)
    hold(store, MONDAY + 72 * 60, 2)
    catch_up(store, CONFIG)
    values, qualities = recorded_figures(store)
    for name in ("flue_enthalpy", "waste_lhv", "efficiency", "r1", "feed_headroom", "boiler_fouling"):
        assert list(qualities[name][69:73]) == [Quality.GOOD, Quality.BAD, Quality.BAD, Quality.GOOD]
        assert np.isnan(values[name][70:72]).all()
    assert (qualities["useful_heat"] == Quality.GOOD).all()


def test_a_failed_sensor_is_not_replaced_by_an_assumption(store):
    hold(store, MONDAY, 5, feedwater_temp=None)
    assert "useful_heat" not in figures_at(store, 5)


def test_a_gap_has_no_figures_and_old_ones_are_not_the_latest(store):
    hold(store, MONDAY, 5)
    hold(store, MONDAY + 3600, 5)
    assert figures_at(store, 30) == {}
    assert len(recorded_figures(store)[0]["flue_enthalpy"]) == 10


def test_the_smallest_site_gets_only_what_its_sensors_allow(store):
    hold(
        store,
        MONDAY,
        70,
        {name: SENSORS[name] for name in ("afterburner_temp_a", "afterburner_o2", "flue_flow")},
    )
    catch_up(store, reference_config(minimal=True))
    known = {"flue_enthalpy", "heat_from_air", "loss_walls", "loss_lining", "lining_near_limit"}
    assert set(store.signals()) & set(FIGURES) == known


def test_meters_stand_in_for_flows_and_a_reset_is_no_flow(store):
    seconds = np.arange(600)
    record(store, MONDAY, gas_meter=(seconds % 310 * 36 / 3600).tolist(), steam_meter=(seconds / 3).tolist())
    catch_up(store, CONFIG)
    values, _ = recorded_figures(store)
    assert values["heat_from_gas"] == approx(np.full(10, 358), rel=0.02)
    assert values["useful_heat"] == approx(np.full(10, 780), rel=0.02)


def test_following_minute_by_minute_gives_what_catching_up_gives(store):
    start = MONDAY + DAY - 100 * 60
    for part in range(12):
        hold(store, start + 600 * part, 10, plant(45 + part % 3)[0], boiler_outlet_temp=240 + part)
        now = start + 600 * (part + 1)
        assert follow(store, CONFIG, now) == (part not in (0, 10))
        if part in (0, 10):
            catch_up(store, CONFIG, now=now)
    followed, _ = recorded_figures(store)
    assert catch_up(store, CONFIG, redo=True) == 2
    for name, values in recorded_figures(store)[0].items():
        assert followed[name] == approx(values, nan_ok=True), name
    assert np.isfinite(followed["waste_lhv"][60:]).all()


def test_only_changed_days_are_done_again_and_they_reach_the_years_r1(store):
    for day in (0, 2, 4):
        hold(store, MONDAY + day * DAY, 40)
    assert [catch_up(store, CONFIG), catch_up(store, CONFIG)] == [3, 0]
    before = figures_at(store, 40, start=MONDAY + 4 * DAY)["r1"]
    hold(store, MONDAY + 2 * DAY + 7200, 40, steam_flow=0)
    assert catch_up(store, CONFIG) == 2
    assert figures_at(store, 40, start=MONDAY + 4 * DAY)["r1"] < 0.8 * before


def test_days_that_expire_still_count_in_the_years_r1(store):
    hold(store, MONDAY, 40, steam_flow=0)
    hold(store, MONDAY + DAY, 5)
    hold(store, MONDAY + 2 * DAY, 40)
    seal_finished_days(store, MONDAY + 4 * DAY)
    before = figures_at(store, 40, start=MONDAY + 2 * DAY)["r1"]
    expire(store, MONDAY + 4 * DAY, retention=DAY)
    assert store.span()[0] == MONDAY + DAY
    assert figures_at(store, 40, start=MONDAY + 2 * DAY)["r1"] == before


def test_r1_starts_anew_at_the_sites_own_new_year(store):
    start, config = NEW_YEAR - 2 * 3600, reference_config(["site.timezone=Europe/Warsaw"])
    hold(store, start, 60, steam_flow=0)
    hold(store, start + 3600, 40)
    assert figures_at(store, 60, config, start)["r1"] < 0
    alone = {each.name: each.value for each in period_figures(store, config, start + 3600, NEW_YEAR)}
    assert figures_at(store, 100, config, start)["r1"] == approx(alone["r1_period"], abs=1e-3)


def test_fouling_comes_from_steady_periods_only(store):
    for part in range(6):
        hold(store, MONDAY + 600 * part, 10, afterburner_temp_a=880 + 40 * (part % 2))
    hold(store, MONDAY + 3600, 45, afterburner_temp_a=920)
    catch_up(store, CONFIG)
    known = np.isfinite(recorded_figures(store)[0]["boiler_fouling"])
    assert not known[:80].any() and known[-1]


def test_a_cooled_furnace_gives_gurvichs_fouling_factor(store):
    furnace = ["engineering.furnace.wall_area=20", "engineering.furnace.exit_signal=boiler_inlet_temp"]
    config, (sensors, true) = reference_config(furnace), plant()
    hot = exit_c = true.flue_temp_c
    for _ in range(8):
        capacity = (
            (true.flue.enthalpy(hot) - true.flue.enthalpy(exit_c - 0.01)) / (hot - exit_c + 0.01) / 3600
        )
        exit_c = calc.furnace_exit(
            calc.Furnace(hot, calc.boltzmann_number(capacity, 20, hot, 0.08), 0.08), 0.08
        )
    hold(store, MONDAY, 70, sensors, boiler_inlet_temp=exit_c)
    assert figures_at(store, 70, config)["fouling_factor"] == approx(0.08, rel=0.01)
    assert "fouling factor" in advisories(store, config, MONDAY + 70 * 60)["fouling"]


@pytest.mark.parametrize(
    ("name", "sensor", "calm", "hot"),
    [
        ("hot_shell", "kiln_shell_temp", 120, 230),
        ("hot_shell", "afterburner_shell_temp", 90, 170),
        ("lining", "kiln_lining_temp", 900, 1200),
    ],
)
def test_advisories_come_and_go(store, name, sensor, calm, hot):
    for part, temp_c in enumerate((calm, hot, calm)):
        hold(store, MONDAY + 900 * part, 15, **{sensor: temp_c})
    catch_up(store, CONFIG)
    advised = [advisories(store, CONFIG, MONDAY + 900 * part) for part in (1, 2, 3)]
    assert [[key for key, text in each.items() if text] for each in advised] == [[], [name], []]


def test_the_job_publishes_the_figures_and_raises_the_advisories(store, tmp_path):
    hold(store, MONDAY, 10, kiln_shell_temp=250)
    job = Job(CONFIG, ServiceState(tmp_path))
    job.shared.plant_time = MONDAY + 610
    thread = Thread(target=energy.run, args=(job,))
    thread.start()
    try:
        wait_for(lambda: "advisory.hot_shell" in job.shared.conditions)
    finally:
        job.stopping.set()
        thread.join()
    assert job.shared.published["performance"]["figures"]["flue_enthalpy"] > 900


def test_simulated_records_give_simulated_figures(store):
    record(store, MONDAY, simulated=True, **{name: [value] * 60 for name, value in SENSORS.items()})
    catch_up(store, CONFIG)
    (frame,) = store.frames(MONDAY, MONDAY + 60, ["flue_enthalpy"])
    assert list(frame.origin) == [Origin.SIMULATED]


def test_an_imported_log_of_five_minute_rows_is_summed_up(store, tmp_path):
    rows = [
        f"2026-03-02T{n // 12:02}:{n % 12 * 5:02}:00Z," + ",".join(map(str, SENSORS.values()))
        for n in range(48)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["time," + ",".join(SENSORS), *rows]))
    for line in (
        ["import", str(tmp_path), str(tmp_path / "log.csv")],
        ["calc", "history", str(tmp_path), "--json"],
    ):
        printed = CliRunner().invoke(app, line, catch_exceptions=False)
    got = {each["name"]: each["value"] for each in json.loads(printed.stdout)["figures"]}
    assert got["waste_lhv"] == approx(5.59, abs=0.02)
    assert got["heat_from_waste"] == approx(4 * 700 * 5.591 / 3600, rel=0.005)
    assert "loss_vent" not in got


def test_figures_of_a_later_format_are_left_alone(store):
    hold(store, MONDAY, 2)
    store.put("figures 2026-03-02", {"format": 2})
    with pytest.raises(InputError, match="later kilnctl"):
        catch_up(store, CONFIG)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["plant.composition={carbon: 50, hydrogen: 7}"], "add up to 57 %"),
        (
            ["engineering.kiln_wall={layers: [{thickness: 0.2, conductivity: 2}], diameter: 2}"],
            "a diameter and a length",
        ),
        (["engineering.furnace={wall_area: 20, exit_signal: flue_flow}"], "not a temperature"),
    ],
)
def test_bad_settings_are_refused(overrides, words):
    with pytest.raises(InputError, match=words):
        reference_config(overrides)


def as_the_first_release_left_it(store, day):
    """With the heat of a meter's jump."""
    (frame,) = store.frames(day, day + DAY, store.signals(["derived"]), ["derived"])
    store.add_derived(
        replace(frame, values={**frame.values, "heat_from_gas": frame.values["heat_from_gas"] + 9e4})
    )
    key = f"figures {format_time(day)[:10]}"
    store.put(key, {name: value for name, value in store.get(key).items() if name != "method"})


@pytest.mark.parametrize("asker", ["service", "report", "production"])
def test_days_of_the_first_release_are_done_again_with_the_settings_that_they_had(store, asker):
    then = reference_config(["engineering.ambient_temp=-20", "engineering.boiler.feedwater_temp=20"])
    loaded(store, MONDAY, then)
    for day in (MONDAY, MONDAY + DAY):
        hold(store, day, 40)
    catch_up(store, then)
    right = period_figures(store, CONFIG, MONDAY, MONDAY + 2 * DAY)
    for day in (MONDAY, MONDAY + DAY):
        as_the_first_release_left_it(store, day)
    assert not follow(store, CONFIG, MONDAY + 2 * DAY)
    if asker == "report":
        assert build_report(store, CONFIG, None, None).figures == right
    elif asker == "production":
        found = production(store, CONFIG, date(2026, 3, 2), date(2026, 3, 3), "day", MONDAY + 2 * DAY)
        assert found.total.values["efficiency"] == next(it.value for it in right if it.name == "efficiency")
    else:
        assert catch_up(store, CONFIG) == 2
    assert period_figures(store, CONFIG, MONDAY, MONDAY + 2 * DAY) == right
    assert catch_up(store, CONFIG) == 0


def test_a_report_leaves_out_old_figures_that_cannot_be_done_again(store):
    hold(store, MONDAY, 40)
    catch_up(store, CONFIG)
    as_the_first_release_left_it(store, MONDAY)
    store.connection.execute("PRAGMA query_only = ON")
    assert build_report(store, CONFIG, None, None).figures == []
