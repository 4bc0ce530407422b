import numpy as np
import pytest

from kilnctl.combustion.fuel import WASTES, Waste
from kilnctl.config.reference import reference_config
from kilnctl.simulator.bed import Bed
from kilnctl.simulator.chambers import Fuel
from kilnctl.simulator.changes import Constants
from kilnctl.simulator.emissions import Emissions
from kilnctl.simulator.simulation import Simulator
from kilnctl.simulator.truth import Truth
from kilnctl.vocabulary.errors import InputError

BONES = WASTES["pork-bones"]
FUEL = Fuel(BONES, 0.96)


def release(roughness, seconds, dt=2.0, fat=FUEL.usual_fat):
    """kg/s from a bed that is fed evenly and never turned."""
    bed = Bed(FUEL, Constants(roughness=roughness), seed=1)
    bed.settle(0.2, 0.5)
    rates = []
    for _ in range(round(seconds / dt)):
        bed.charge(0.2 * dt, 0.1 * dt, 0.1 * dt * fat, 0.0)
        rates.append(bed.step(900, False, dt)[1])
    return np.array(rates)


def test_a_rough_fire_moves_by_about_3_per_cent_a_minute_and_a_calm_one_does_not():
    calm, rough = (np.abs(np.diff(np.log(release(each, 30_000)[::30]))) for each in (0, 1))
    assert np.median(calm) < 0.001
    assert 0.02 < rough.mean() < 0.04
    assert rough.max() > 0.12  # a collapse


def test_a_seed_gives_the_same_upsets_at_any_step():
    assert release(1, 3000, 0.25)[3::4] == pytest.approx(release(1, 3000, 1.0), rel=0.02)


def test_fat_brings_more_heat_and_takes_more_oxygen():
    def after_a_while(fat):
        simulator = Simulator(reference_config(feeder="screw"), needs_permit=False)
        simulator.apply({"waste": {"fat": fat}})
        simulator.advance(900)
        values = simulator.truth.values
        return values["waste_heat_kj"], values["secondary_air_flow"] + values["primary_air_flow"]

    (lean_kj, lean_air), (fat_kj, fat_air) = after_a_while(5), after_a_while(30)
    assert fat_kj > 1.5 * lean_kj
    assert fat_air > 1.1 * lean_air


def test_fat_as_a_fraction_is_refused():
    with pytest.raises(InputError, match="Write 30, not"):
        Simulator(reference_config()).apply({"waste": {"fat": 0.3}})


@pytest.mark.parametrize("waste", [*WASTES.values(), Waste(0.9, 0.0, 0.0, 0.0, ash=0.1)])
def test_any_waste_can_lose_all_its_fat(waste):
    fuel = Fuel(waste, 1.0)
    bed = Bed(fuel, Constants(), seed=0)
    bed.charge(100, 0, 0, 100)
    for _ in range(60):
        _, kg_s, fat, _ = bed.step(900, False, 1.0)
    lean = fuel.with_fat(fat / kg_s)
    assert lean.kj_kg > 0 > lean.burnt[3]
    assert min(lean.burnt[:3]) >= 0


def test_co_is_least_between_too_little_air_and_too_much_and_a_plume_raises_it():
    def co(o2, plume=0.0):
        emissions = Emissions(BONES, hot=True)
        emissions.burn(0.0557, 0.0, 913, o2, plume, 2.3, 0.5)
        return emissions.mg_h["co"]

    assert co(7) > 3 * co(9.3)
    assert co(13) > co(11) > 1.5 * co(9.3)
    assert co(9.3, plume=0.15) > 5 * co(9.3)


def test_sensor_lag_slows_the_probes_and_thermocouples_only():
    quick, slow = (
        Simulator(reference_config(), needs_permit=False, constants=Constants(sensor_lag=lag))
        for lag in (1, 4)
    )
    for simulator in (quick, slow):
        simulator.apply({"fault": {"equipment": "secondary_air", "kind": "trip"}})
        simulator.advance(15)
    assert slow.registers["afterburner_o2"] > quick.registers["afterburner_o2"] + 1
    assert slow.registers["afterburner_temp_a"] < quick.registers["afterburner_temp_a"] - 5
    assert slow.registers["kiln_draught"] == quick.registers["kiln_draught"]


def test_the_percentile_of_co_and_the_seconds_of_pressure_at_the_gate():
    values = dict(Simulator(reference_config()).truth.values, stack_o2=16.0)
    truth = Truth(values, burning=True)
    for second in range(1000):
        values |= {
            "stack_co": second + 0.0,
            "gate_shut": second >= 10,
            "kiln_draught": abs(second - 15) - 8.5,
        }
        truth.add(0.0, True, 1.0)
    assert truth.metrics()["co_p99"] == pytest.approx(2 * 989, rel=0.002)
    assert truth.metrics()["seconds_gate_under_pressure"] == 3
