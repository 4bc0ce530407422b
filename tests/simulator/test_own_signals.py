from math import exp, isnan
from statistics import stdev

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError
from tests.support.sites import equipped

FLOW = {"unit": "m3/h", "range": [0, 20]}
CONTACT = {"table": "discrete", "type": "bool", "unit": "", "range": None}


def fail(simulator, signal, kind, value=None):
    simulator.apply({"fault": {"signal": signal, "kind": kind, "value": value}})


@pytest.fixture
def scrubbing():
    """kilnctl is away, so each output has its fallback."""
    return Simulator(reference_config(plant="oil-fired"), needs_permit=False)


def test_an_own_input_reads_its_value_with_its_noise():
    config = equipped(
        steady=FLOW | {"simulated": {"value": 8}},
        noisy=FLOW | {"simulated": {"value": 8, "noise": 0.5}},
        untold=FLOW,
        closed=CONTACT | {"simulated": {"value": True}},
        stack_nh3={"unit": "ppm", "range": [0, 50], "simulated": {"value": 10}},
    )
    simulator, seen = Simulator(config), []
    for _ in range(200):
        simulator.advance(0.5)
        seen.append(simulator.registers["noisy"])
    read = simulator.registers
    assert (read["steady"], read["closed"], read["untold"]) == (8, 1, 0.4)
    assert read["stack_nh3"] == pytest.approx(7.6, abs=0.01)
    assert stdev(seen) == pytest.approx(0.5, rel=0.2) and simulator.plant.values["noisy"] == 8


def test_it_starts_settled_and_follows_what_the_plant_gets_after_its_lag(scrubbing):
    true = scrubbing.plant.values
    assert (true["scrubber_pump_running"], true["scrubber_flow"]) == (1, 20)
    fail(scrubbing, "scrubber_pump_run", "open")
    scrubbing.advance(0.5)
    assert true["scrubber_pump_running"] == 1 == scrubbing.registers["scrubber_pump_run"]
    for _ in range(35):
        scrubbing.advance(0.1)
    assert true["scrubber_pump_running"] == 0
    assert true["scrubber_flow"] == pytest.approx(20 * exp(-1), rel=0.1)
    scrubbing.clear_faults()
    scrubbing.advance(40)
    assert scrubbing.registers["scrubber_flow"] == pytest.approx(20, abs=0.5)


def test_a_sensors_fault_misleads_no_other_signal(scrubbing):
    fail(scrubbing, "scrubber_pump_running", "stuck", 0)
    fail(scrubbing, "filter_temp", "open")
    fail(scrubbing, "scrubber_level", "drift", -10)
    scrubbing.advance(60)
    read = scrubbing.registers
    assert (read["scrubber_pump_running"], read["scrubber_flow"]) == pytest.approx((0, 20), abs=0.5)
    assert (read["quench_temp"], read["scrubber_level"]) == pytest.approx((62, 50), abs=1.5)


def test_a_jammed_valve_stays_and_a_power_cut_stops_the_pump(scrubbing):
    fail(scrubbing, "quench_valve", "stuck", 10)
    scrubbing.advance(120)
    true = scrubbing.plant.values
    assert true["quench_temp"] == pytest.approx(true["filter_temp"] - 22, abs=1)
    scrubbing.apply({"fault": {"equipment": "power", "kind": "trip"}})
    scrubbing.advance(30)
    assert true["scrubber_flow"] < 0.1


def test_a_formula_with_no_result_reads_bad_and_recovers():
    formula = "SQRT(SEL(emergency_stop_ok, -1, 16))"
    simulator = Simulator(equipped(root=FLOW | {"simulated": {"formula": formula, "lag": "5s"}}))
    simulator.apply({"fault": {"equipment": "emergency_stop", "kind": "trip"}, "for": "2s"})
    simulator.advance(1)
    assert isnan(simulator.registers["root"])
    simulator.advance(3)
    assert simulator.registers["root"] == 4


@pytest.mark.parametrize(
    ("name", "keys", "told"),
    [
        ("flow", FLOW | {"simulated": {"lag": "5s"}}, "either a value or a formula"),
        ("flow", FLOW | {"simulated": {"value": 21}}, "value: should be in the range of flow, 0 to 20"),
        ("flow", FLOW | {"simulated": {"formula": "2 * kiln_tmp"}}, 'Did you mean "kiln_temp"'),
        ("flow", FLOW | {"simulated": {"formula": "gate_open"}}, "should give a number"),
        ("shut", CONTACT | {"simulated": {"value": 3}}, "should be true or false"),
        ("shut", CONTACT | {"simulated": {"value": 1, "noise": 1}}, "is for measurements"),
        ("kiln_temp", {"simulated": {"value": 900}}, "use a fault in a scenario"),
        ("drum_run", {"simulated": {"value": 1}}, "is for inputs"),
    ],
)
def test_a_mistake_is_refused_by_its_key(name, keys, told):
    with pytest.raises(InputError, match=rf"signals.{name}.simulated.*{told}"):
        equipped(**{name: keys})
