"""A site's own logic in `check`, in the PLC's program and in `tune`."""

import json
import re

import numpy as np
import pytest

from kilnctl.cli.status_view import figure
from kilnctl.commissioning.example.writing import example_program
from kilnctl.commissioning.program import own_variables, structured_text
from kilnctl.commissioning.review import review
from kilnctl.commissioning.tuning.sources import from_history
from kilnctl.config.site import parse_config
from kilnctl.console.description import describe
from kilnctl.historian.store import Store
from tests.support.example_plc import ExamplePlc
from tests.support.history import MONDAY, minimal_site, record
from tests.support.own_logic import own_site, own_text
from tests.support.processes import kilnctl
from tools.control_tables import PAGES


def test_check_prints_the_sites_own_cause_and_effect(tmp_path):
    (tmp_path / "plant.yaml").write_text(own_text(), encoding="utf-8")
    said = kilnctl("check", tmp_path).stdout
    assert re.search(
        r"scrubber +scrubber_flow < 3 OR NOT scrubber_pump_running +5s +charging +by reset", said
    )
    assert re.search(r"ash_conveyor_run +TOF\(drum_turning, T#2m\) +false", said)
    assert re.search(r"No witness.*scrubber_flow", said, re.S)
    assert "reads scrubber_flow in m3/h, flue_flow in Nm³/h, quench_temp in °C." in said
    assert "only recorded" not in said and "Warning" not in said
    document = json.loads(kilnctl("check", tmp_path, "--json").stdout)
    assert (
        document["interlocks"][-1].items() >= {"name": "scrubber", "delay_s": 5, "returns": "reset"}.items()
    )
    assert [each["fallback"] for each in document["logic"]] == [None, False, 60]


IN_KPA = "  filter_dp: {table: input, address: 310, unit: kPa, range: [0, 5]}\n"


def warnings(*overrides):
    return " ".join(map(str, review(parse_config(own_text(signals=IN_KPA), overrides)).warnings))


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("scrubber_flow > 25", "scrubber_flow > 25 never changes: scrubber_flow reads 0 to 20 m3/h"),
        ("scrubber_flow > 20", "never changes"),
        ("0 > scrubber_flow", "scrubber_flow < 0 never changes"),
        ("permit AND scrubber_flow <= -1", "never changes"),
        ("filter_dp < 0.3", "means 0.3 Pa, not kPa"),
        ("MAX(scrubber_flow, 0,5) < 3", "Write decimals with a point"),
        ("LIMIT(9, scrubber_flow, 2) < 3", "always gives 2"),
        ("LIMIT(2, 9, scrubber_flow) < 3", "in the middle"),
        ("scrubber_flow >= 20 OR scrubber_flow > 0 OR scrubber_flow <= 0 OR scrubber_flow = 0", ""),
        ("filter_dp > 2200 OR MAX(scrubber_ratio, 0.5) > 1e6 OR LIMIT(-1, filter_dp, 1) < 0", ""),
    ],
)
def test_check_warns_of_a_formula_that_is_valid_and_cannot_be_meant(formula, said):
    told = warnings(f"logic.interlocks.scrubber.stops_when={formula}")
    assert said in told and ("stops_when" in told) == bool(said)


def test_check_says_that_a_formula_reads_the_standard_unit():
    config = parse_config(own_text(signals=IN_KPA), ["logic.interlocks.scrubber.stops_when=filter_dp > 900"])
    assert review(config).logic_units["filter_dp"] == "Pa (not kPa)"


def test_check_warns_of_an_output_whose_range_does_not_fit_its_type():
    valve = "signals.quench_valve"
    assert "written as 32.767" in warnings(f"{valve}.type=int16", f"{valve}.scale=0.001")
    assert "-100 does not fit" in warnings(f"{valve}.type=uint16", f"{valve}.range=[-100, 100]")
    assert "does not fit" not in warnings(f"{valve}.type=int16", f"{valve}.scale=0.03")


def test_the_status_does_not_round_a_number_without_a_unit_away():
    shown = [figure(each) for each in (0.4, -12.3, 0.0004, 1.0, -0.0, 65535.0, 3e38)]
    assert shown == ["0.4", "-12.3", "0.0004", "1", "0", "65535", "3e+38"]


def test_each_formula_in_the_manuals_table_of_examples_is_valid():
    page = (PAGES[0].parents[1] / "how-to" / "logic.md").read_text(encoding="utf-8")
    formulas = re.findall(r"\| `(.*)` \|\n", page.partition("| To | Write |")[2].partition("\n\n")[0] + "\n")
    values = "".join(f'    v{n}: {{formula: "{each}"}}\n' for n, each in enumerate(formulas))
    assert len(parse_config(own_text(f"logic:\n  values:\n{values}", minimal=False)).logic.values) == 6


def test_the_console_is_told_of_own_loops_and_values():
    plant = describe(own_site(), [], demo=False)
    assert plant.loops["quench"].measurement == "quench_temp"
    assert [plant.signals[name].unit for name in ("scrubber_ratio", "quench_setpoint", "quench_output")] == [
        "l/Nm3",
        "°C",
        "%",
    ]


def test_a_loop_on_a_value_without_a_range_gets_a_bar_around_its_setpoint():
    plant = describe(own_site("logic.loops.quench.measurement=scrubber_ratio"), [], demo=False)
    assert plant.signals["scrubber_ratio"].scale == (0, 360)


def test_a_step_test_of_an_own_loop_is_in_per_cent_of_its_outputs_range(tmp_path):
    with Store.open(minimal_site(tmp_path)) as store:
        record(store, MONDAY, quench_valve=[10.0, 25.0], quench_temp=[200.0, 190.0])
        test = from_history(
            store, own_site("signals.quench_valve.range=[-100, 100]"), "quench", MONDAY, MONDAY + 9
        )
    assert np.array_equal(test.output, [55, 62.5])


NAMES = (
    "armed",
    "not",
    "end_if",
    "last_time",
    "a__b",
    "a_b_",
    "real_to_int",
    "waste_belt",
    "quench_valve_hi",
)
AWKWARD = "".join(
    f"  {name}: {{table: coil, address: {400 + n}, direction: out}}\n" for n, name in enumerate(NAMES)
)


def test_an_outputs_name_in_the_plc_does_not_change_when_others_are_added():
    many = own_variables(own_site(signals=AWKWARD))
    alone = own_variables(own_site(signals=AWKWARD.splitlines(keepends=True)[1]))
    assert alone["not"] == many["not"] == "logic_not_out"
    assert len({*many.values(), "quench_valve_hi"}) == len(many) + 1


@pytest.mark.long
def test_the_plc_gives_each_own_output_its_fallback_when_kilnctl_dies_whatever_its_name():
    feeds = "logic.outputs.waste_belt={formula: permit, fallback: false, feeds: waste}"
    config = own_site(
        "devices.plc.test_rig=true",
        "devices.plc.rig_offset=1000",
        feeds,
        "logic.outputs.armed={formula: permit, fallback: true}",
        signals=AWKWARD,
    )
    plc, variables = ExamplePlc(config, example_program(config)), own_variables(config)
    names = ("quench_valve", "ash_conveyor_run", "armed", "waste_belt")

    def field(cycles, **written):
        for _ in range(cycles):
            for name, value in (written | {"heartbeat": plc.read("plc_counter")} if written else {}).items():
                plc.write(name, value)
            plc.program.cycle(100)
        return [plc.program.values["link"].values[f"field_{variables[name]}"] for name in names]

    asked = dict(zip(names, (25, 1, 0, 1), strict=True))
    assert field(2) == [60, 0, 1, 0]
    assert field(10, charge_permit=0, **asked) == [25, 1, 0, 0]
    assert field(3, charge_permit=1, **asked) == [25, 1, 0, 1]
    assert field(11) == [60, 0, 1, 0] == [plc.read(name) for name in names]


def test_the_block_names_the_own_outputs_that_it_cannot_reach():
    text = structured_text(own_site("devices.drive={port: 5999}", "signals.quench_valve.device=drive"))
    assert "cannot switch them off:\n   quench_valve\n" in text and "field_quench_valve" not in text
