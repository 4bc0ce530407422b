from math import inf, isnan
from statistics import mean

import numpy as np
import pytest

from kilnctl.combustion.balance import balance
from kilnctl.combustion.fuel import BURNER_AIR, WASTES
from kilnctl.config.reference import reference_config
from kilnctl.simulator.changes import EQUIPMENT_FAULTS, REAL_FIRE, Constants
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError


def charging(feeder="ram", overrides=(), **options):
    """The plant under its PLC alone."""
    return Simulator(reference_config(overrides, feeder=feeder), needs_permit=False, **options)


def watch(simulator, seconds, dt=1.0):
    rows = []
    for _ in range(round(seconds / dt)):
        simulator.advance(dt)
        rows.append(dict(simulator.plant.values))
    return {name: [row[name] for row in rows] for name in rows[0]}


@pytest.mark.parametrize("start", ["hot", "cold"])
def test_mass_and_energy_close_through_every_fault(start):
    config = reference_config(minimal=start == "cold")
    simulator = Simulator(config, start=start, needs_permit=False, constants=Constants(roughness=3))
    simulator.apply({"waste": {"fat": 40}, "for": "20m"})
    plant, ledger = simulator.plant, simulator.plant.ledger

    def unexplained():
        return plant.stored_kg - ledger.kg_in + ledger.kg_out, plant.stored_kj - ledger.kj_in + ledger.kj_out

    kg, kj = unexplained()
    for equipment, kinds in EQUIPMENT_FAULTS.items():
        for kind in kinds:
            simulator.apply({"fault": {"equipment": equipment, "kind": kind}, "for": "40s"})
            simulator.advance(80)
            assert not any(isnan(value) for value in simulator.registers.values())
    assert abs(unexplained()[0] - kg) < 1e-9 * ledger.kg_in
    assert abs(unexplained()[1] - kj) < 1e-9 * ledger.kj_in


@pytest.mark.parametrize(
    ("feed", "moisture", "unaided"), [(700, 50, True), (900, 50, True), (700, 45, True), (500, 65, False)]
)
def test_it_settles_where_the_steady_balance_says(feed, moisture, unaided):
    constants = Constants(variation=0, wall_mass=0.2)
    simulator = charging("screw", [f"plant.moisture={moisture}"], feed=feed, constants=constants)
    simulator.advance(2 * 3600)
    seen = {name: mean(values) for name, values in watch(simulator, 1700).items()}
    warmed = seen["primary_air_flow"] + seen["secondary_air_flow"]
    false_air = 5 * seen["kiln_draught"]
    cold = false_air + BURNER_AIR * seen["gas_flow"]
    o2 = np.linspace(5, 14, 901)
    expected = balance(
        WASTES["pork-bones"],
        feed,
        moisture,
        o2,
        seen["loss_kw"],
        lhv_mj_kg=0.96 * WASTES["pork-bones"].lhv(0) * (1 - moisture / 100) - 2.45 * moisture / 100,
        air_temp_c=(warmed * seen["air_temp"] + cold * 20) / (warmed + cold),
        least_temp_c=850 if unaided else seen["afterburner_temp"],
    )
    same_air = abs(expected.air_nm3_h - warmed - false_air).argmin()
    assert seen["afterburner_temp"] == pytest.approx(expected.flue_temp_c[same_air], rel=0.02)
    assert seen["residence_time"] == pytest.approx(expected.residence_s[same_air], rel=0.02)
    assert seen["gas_flow"] == pytest.approx(expected.gas_nm3_h[same_air], rel=0.02, abs=0.5)
    if unaided:  # the balance's O2 leaves out the burners' flue gas
        assert seen["afterburner_o2"] == pytest.approx(o2[same_air], rel=0.02)
    else:
        assert seen["gas_flow"] > 10
    if feed == 900:
        assert seen["residence_time"] == pytest.approx(2, abs=0.1)


def test_it_meets_the_measured_plant():
    seen = watch(charging(), 4 * 3600)
    assert mean(seen["afterburner_temp"]) == pytest.approx(913.5, abs=15)
    assert mean(seen["loss_kw"]) == pytest.approx(120.8, rel=0.05)
    assert mean(seen["stack_o2"]) == pytest.approx(10.5, abs=0.7)
    assert mean(seen["stack_temp"]) == pytest.approx(180, abs=15)
    assert 220 < mean(seen["boiler_outlet_temp"]) < 280
    usual = sorted(seen["stack_co"])[len(seen["stack_co"]) // 2]
    spiking = [co > 4 * usual for co in seen["stack_co"]]
    assert 0 < mean(spiking) < 0.1


def test_oxygen_starts_to_fall_about_27_s_after_the_drum_starts():
    simulator = charging("screw", constants=Constants(variation=0))
    while not simulator.registers["drum_turning"]:
        simulator.advance(0.5)
    began, before = simulator.time, simulator.registers["afterburner_o2"]
    while simulator.registers["afterburner_o2"] > before - 0.2 and simulator.time < began + 100:
        simulator.advance(0.5)
    assert simulator.time - began == pytest.approx(27, abs=4)


def test_the_step_hardly_changes_the_result():
    fine, coarse = (watch(charging("screw"), 400, dt) for dt in (0.05, 1.0))
    assert mean(coarse["afterburner_temp"]) == pytest.approx(mean(fine["afterburner_temp"]), abs=3)
    assert min(coarse["afterburner_o2"]) == pytest.approx(min(fine["afterburner_o2"]), abs=0.2)


def test_a_seed_gives_the_same_waste_however_it_is_cut_into_charges():
    small, large, other = (charging(seed=seed, constants=REAL_FIRE).plant.supply for seed in (3, 3, 4))
    water_and_fat = np.sum([small.take(25) for _ in range(28)], axis=0)
    assert water_and_fat == pytest.approx(np.add(large.take(350), large.take(350)))
    assert water_and_fat != pytest.approx(other.take(700))


def test_signal_faults_change_the_register_and_end_on_time():
    simulator = charging()
    for signal, kind, value in [("a", "open", None), ("b", "stuck", 700), ("c", "drift", 300)]:
        fault = {"signal": f"afterburner_temp_{signal}", "kind": kind, "value": value}
        simulator.apply({"fault": fault, "for": "1m"})
    simulator.advance(30)
    registers, true = simulator.registers, simulator.truth.values
    assert isnan(registers["afterburner_temp_a"])
    assert registers["afterburner_temp_b"] == 700
    assert registers["afterburner_temp_c"] - true["afterburner_temp"] == pytest.approx(150, abs=10)
    simulator.advance(32)
    assert simulator.faults() == []
    assert registers["afterburner_temp_a"] == pytest.approx(true["afterburner_temp"], abs=10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fault": {"signal": "kiln_tmep", "kind": "open"}}, 'Did you mean "kiln_temp"'),
        ({"fault": {"equipment": "drum", "kind": "torn"}}, "trip, jam"),
        ({"waste": {"moisture": 120}}, "moisture"),
        ({}, "needs a fault"),
    ],
)
def test_an_impossible_change_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        charging().apply(change)


def test_every_entry_of_the_menu_applies_even_to_the_minimal_site():
    simulator = Simulator(reference_config(minimal=True))
    described = [simulator.apply(entry["change"]) for entry in simulator.menu()]
    assert simulator.faults() == described
    assert not simulator.link_up
    simulator.clear_faults()
    assert simulator.link_up


def test_a_boiler_without_feedwater_boils_dry_and_stops_steaming():
    simulator = charging()
    simulator.apply({"fault": {"equipment": "feedwater", "kind": "trip"}})
    pressure = watch(simulator, 5 * 3600)["steam_pressure"]
    assert simulator.registers["boiler_level"] == pytest.approx(0, abs=1)
    assert max(pressure) <= 14
    assert simulator.truth.values["steam_flow"] < 1


@pytest.mark.parametrize(
    ("change", "signal", "at_least", "at_most"),
    [
        ({"fault": {"equipment": "secondary_air", "kind": "trip"}}, "stack_co", 20, inf),
        ({"fault": {"equipment": "urea", "kind": "trip"}}, "stack_nox", 2, 4),
        ({"fault": {"equipment": "sorbent", "kind": "trip"}}, "stack_hcl", 5, inf),
        ({"fault": {"equipment": "sorbent", "kind": "trip"}}, "stack_hf", 5, inf),
        ({"waste": {"sulphur": 0.26}}, "stack_so2", 1.9, 2.1),
        ({"waste": {"chlorine": 0.14}}, "stack_hcl", 1.9, 2.1),
        ({"fault": {"equipment": "filter", "kind": "torn"}}, "stack_dust", 15, inf),
        ({"fault": {"equipment": "filter", "kind": "blocked"}}, "filter_dp", 2, inf),
        ({"fault": {"equipment": "lining", "kind": "worn"}}, "kiln_shell_temp", 2, 2.5),
        ({"fault": {"equipment": "damper", "kind": "trip"}}, "flue_flow", 0, 0.5),
        ({"fault": {"equipment": "air_fan", "kind": "trip"}}, "primary_air_flow", 0, 0.3),
        ({"fault": {"equipment": "feeder", "kind": "jam"}}, "feed_rate", 0, 0),
        ({"steam_demand": 0}, "steam_pressure", 1.02, 1.3),
    ],
)
def test_a_change_moves_what_it_should(change, signal, at_least, at_most):
    usual, changed = charging("screw"), charging("screw")
    changed.apply(change)
    for simulator in (usual, changed):
        simulator.advance(190)
    assert at_least <= changed.truth.values[signal] / usual.truth.values[signal] <= at_most


def test_the_analyser_shows_a_change_only_after_its_dead_time():
    simulator = charging("screw")
    simulator.apply({"fault": {"equipment": "filter", "kind": "torn"}})
    simulator.advance(19)
    assert simulator.registers["stack_dust"] < 5 < 60 < simulator.truth.values["stack_dust"]
    simulator.advance(40)
    assert simulator.registers["stack_dust"] > 60


def test_an_open_gate_lets_in_false_air():
    seen = watch(charging(constants=Constants(variation=0)), 280)
    shut = seen["gate_shut"].index(False) - 1
    assert min(seen["kiln_draught"][shut : shut + 6]) < 0.7 * seen["kiln_draught"][shut]


def test_fouling_grows_and_sends_hotter_gas_past_the_boiler():
    clean, fouled = (charging("screw", constants=Constants(fouling_rate=rate)) for rate in (0, 1000))
    for simulator in (clean, fouled):
        simulator.advance(1800)
    assert fouled.truth.values["boiler_outlet_temp"] > clean.truth.values["boiler_outlet_temp"] + 10


def test_from_cold_the_gas_warms_in_minutes_and_the_lining_in_hours():
    simulator = Simulator(reference_config(minimal=True), start="cold")
    simulator.advance(600)
    assert simulator.plant.afterburner.gas.temp_c > 350 > 150 > simulator.plant.afterburner.lining_c
    simulator.advance(3 * 3600)
    assert simulator.plant.afterburner.lining_c > 750


def test_a_held_plant_is_as_ready_after_a_long_wait_as_at_once():
    simulator = Simulator(reference_config())
    bed_kg = simulator.plant.bed.combustible_kg
    for _ in range(900):
        simulator.hold(1.0)
    assert simulator.plant.bed.combustible_kg == pytest.approx(bed_kg, rel=0.01)
    assert simulator.registers["afterburner_temp_a"] == pytest.approx(913, abs=15)
    assert simulator.truth.metrics()["steam_kg"] == 0
