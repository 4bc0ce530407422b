"""What `logic` in plant.yaml may say, and how a mistake in it is told."""

import re

import pytest

from kilnctl.commissioning.review import review
from kilnctl.config.logic import MOST_ENTRIES
from kilnctl.config.logic_checks import BUILT_IN_INTERLOCKS
from kilnctl.config.model import Config
from kilnctl.config.site import parse_config
from kilnctl.controller.interlocks import all_interlocks
from kilnctl.runtime.loading import changed_for_the_plc, changes
from kilnctl.vocabulary.errors import InputError
from tests.support.own_logic import LOGIC, own_text


def own_site(*overrides, logic=LOGIC):
    return parse_config(own_text(logic), overrides)


def refusal(*overrides, text=None):
    with pytest.raises(InputError) as refused:
        parse_config(text or own_text(), overrides)
    return str(refused.value)


def test_it_loads_and_is_stored_whole():
    config = own_site()
    assert config.definitions["scrubber_ratio"].label == "Liquid to gas"
    assert config.own_outputs == {"quench_valve": 60, "ash_conveyor_run": 0}
    assert Config.model_validate_json(config.model_dump_json()).logic == config.logic


@pytest.mark.parametrize(
    "written",
    [
        'v: {formula: "flue_flow + scruber_flow"}',
        "v: {label: flue_flow + s, formula: flue_flow + scruber_flow}",
        "v: {label: Ściek,\n        formula: 'flue_flow   +\n          scruber_flow'}",
        "v:\n      formula: >-  # folded\n        flue_flow\n        + scruber_flow\n        + 1",
        "v:\n      formula: |\n        flue_flow (* a *)\n\n          + scruber_flow",
        "v:\n      formula:\n        scruber_flow",
    ],
)
def test_a_mistake_has_the_line_and_column_of_the_file_and_the_nearest_signal(written):
    text = own_text(f"logic:\n  values:\n    {written}\n")
    said = refusal(text=text)
    line, column = map(
        int, re.match(r"plant.yaml:(\d+): logic.values.v.formula: column (\d+) ", said).groups()
    )
    assert text.splitlines()[line - 1][column - 1 :].startswith("scruber_flow")
    first, formula, pointer = said.splitlines()
    assert first.endswith('Did you mean "scrubber_flow"?')
    assert formula[pointer.index("^") :].startswith("scruber_flow")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"TOF(drum_turning, T#2m)"', "TOF(drum_turning, T#2m)", "Put it in quotes"),
        ('"TOF(drum_turning, T#2m)"', "5", "should give TRUE or FALSE"),
        ('"TOF(drum_turning, T#2m)"', "", "the formula is empty"),
        ('"1000 * scrubber_flow / flue_flow"', ".inf", "cannot stand here"),
        ('"1000 * scrubber_flow / flue_flow"', "scrubber_ratio + 1", "scrubber_ratio needs scrubber_ratio"),
        ("drum_turning, T", "ash_conveyor_run, T", "a cycle"),
        ("measurement: quench_temp", "measurement: quench_valve", "quench.measurement: a cycle"),
        ("< 3 OR NOT scrubber_pump_running", "", "should give TRUE or FALSE"),
        ("fallback: false", "fallback: 60", "should be true or false"),
        ("fallback: false", "fallback: .nan", "true, false or a number"),
        ("fallback: false", "fallback: true, feeds: waste", "waste must not be fed"),
        (", fallback: false", "", "fallback: is missing"),
        ("fallback: 60", "fallback: 101", "0 to 100"),
        ("fallback: 60", "fallback: true", "should be a number"),
        ("fallback: 60", "fallback: 1e999", "finite"),
        ("fallback: 60", "fallback: 60, low: 50, high: 40", "below high"),
        ("fallback: 60", "fallback: 60, runs_when: quench_temp", "should give TRUE or FALSE"),
        ("setpoint: 180", "setpoint: 1800", "from 0 to 1200"),
        ("label: Scrubber dry", r'label: "Dry\e[2J"', "control character U+001B"),
        ("action: Start the standby pump.", r'action: "Go\a"', "control character U+0007"),
        ("< 3 OR", "< 3 // dry OR", "(* like this *)"),
        ("gain: 1", "gain: -1", "greater than 0"),
        ("measurement: quench_temp", "measurement: quench_tmp", 'Did you mean "quench_temp"'),
        ("measurement: quench_temp", "measurement: drum_turning", "is a contact"),
        ("output: quench_valve", "output: ash_conveyor_run", "written twice"),
        ("output: quench_valve", "output: quench_temp", "Add direction: out"),
        ("output: quench_valve", "output: quench_vlve", 'Did you mean "quench_valve"'),
        ("returns: reset,", "", "returns: is missing. Add returns: reset"),
        ('"TOF(drum_turning, T#2m)"', "! drum_turning", "Write NOT"),
        *(
            ("    ash_conveyor_run: {f", f"    {name}: {{f", "own logic cannot write it")
            for name in ("charge_permit", "heartbeat", "permit", "drum_run", "flue_flow", "stack_nh3")
        ),
        ("output: quench_valve", "output: screw_speed", "own logic cannot write it"),
        *(
            ("scrubber_ratio:", f"{name}:", "Choose another")
            for name in (
                *("residence_time", "kiln_temp", "scrubber_flow", "permit", "draught_setpoint", "efficiency"),
                *("gas_meter_total", "stack_nh3", "time", "not"),
            )
        ),
        ("scrubber_ratio:", "quench_output:", "would be recorded as quench_output"),
        ("scrubber_ratio:", "Ratio.1:", "lower-case letters"),
        ("    scrubber:", "    low_temperature:", "cannot replace"),
        ("    quench:", "    draught:", "control.loops.draught"),
    ],
)
def test_what_is_refused(old, new, said):
    assert old in LOGIC
    told = refusal(text=own_text(LOGIC.replace(old, new)))
    assert said in told and re.match(r"plant.yaml:\d{2,}: logic\.", told)


@pytest.mark.parametrize(("written", "value"), [("no", 0), ("Off", 0), ("yes", 1), ("TRUE", 1), ("0", 0)])
def test_a_contacts_fallback_is_read_as_people_mean_it(written, value):
    assert (
        own_site(f"logic.outputs.ash_conveyor_run.fallback={written}").own_outputs["ash_conveyor_run"]
        == value
    )


def test_a_formula_may_be_what_yaml_takes_for_a_number_or_a_truth_and_values_come_in_any_order():
    logic = "logic: {loops: , values: {c: {formula: b AND a > 1}, a: {formula: 5}, b: {formula: true}}}"
    config = own_site(logic=logic)
    assert [config.definitions[name].kind for name in "abc"] == ["analog", "contact", "contact"]
    assert config.logic.value_order[-1] == "c"


def test_a_long_chain_of_values_loads_and_a_long_cycle_or_too_much_is_refused():
    def chain(count, first, tail=""):
        lines = (f"    v{n}: {{formula: {f'v{n - 1}' if n else first}{tail}}}\n" for n in range(count))
        return own_text("logic:\n  values:\n" + "".join(lines))

    assert parse_config(chain(MOST_ENTRIES, "flue_flow")).logic.behind(["v999"]) == ["flue_flow"]
    assert len(said := refusal(text=chain(MOST_ENTRIES, "v999"))) < 400 and "a cycle" in said
    assert "the limit is 1,000" in refusal(text=chain(MOST_ENTRIES + 1, "1"))
    assert "100,000 characters" in refusal(text=chain(100, "1", "+1" * 600))
    assert "10,000 operations" in refusal(text=chain(12, "1", "+1" * 900))


def test_no_interlock_of_kilnctls_can_be_named_by_a_site():
    assert {each.name for each in all_interlocks(own_site())} <= set(BUILT_IN_INTERLOCKS)


def test_an_own_output_cannot_have_the_address_of_another_signal_under_any_spelling_of_its_device():
    config, output = own_site(), "signals.ash_conveyor_run"
    permit, port = config.signals["charge_permit"].address, config.devices["plc"].port
    there = f"{output}.address={permit}", f"{output}.device=twin"
    assert "overlaps charge_permit" in refusal(there[0])
    for host in ("127.0.0.1", "LocalHost", "'::1'"):
        assert "overlaps charge_permit" in refusal(f"devices.twin={{host: {host}, port: {port}}}", *there)
    bits = [
        f"devices.twin={{port: {port}}}",
        "signals.charge_permit={table: holding, address: 900, bit: 0, type: bool, direction: out}",
        f"{output}={{device: twin, table: holding, address: 900, bit: 1, type: bool, direction: out}}",
    ]
    assert "would overwrite" in refusal(*bits)

    def warned(twin):
        return any("of charge_permit" in each.text for each in review(own_site(twin, *there)).warnings)

    assert warned(f"devices.twin={{port: {port}, unit_id: 7}}") and warned("devices.twin={host: plc.invalid}")
    assert not warned(f"devices.twin={{port: {port + 1}}}")


@pytest.mark.parametrize("key", ["stack_co.calibrating_when", "afterburner_temp_a.bad_when"])
def test_own_logic_cannot_sway_how_kilnctls_signals_are_judged(key):
    assert "Name an input from the plant" in refusal(f"signals.{key}=ash_conveyor_run")


def test_an_output_beyond_the_plcs_reach_is_warned_of_and_unsafe_if_it_feeds():
    away = "devices.drive={port: 5999}", "signals.ash_conveyor_run.device=drive"
    feeds = "logic.outputs.ash_conveyor_run.feeds=waste"
    plain, feeding = review(own_site(*away)), review(own_site(*away, feeds))
    assert [each.key for each in (*plain.warnings, *feeding.unsafe)] == ["devices.drive.watchdog"] * 2
    guarded = review(own_site(*away, feeds, "devices.drive.watchdog=1s"))
    assert not (plain.unsafe or guarded.unsafe or guarded.warnings)


def test_a_sensor_behind_an_own_interlock_must_be_read_often_enough():
    slow = "devices.meter={port: 5999, period: 10s}", "signals.scrubber_flow.device=meter"
    through = "logic.interlocks.scrubber.stops_when=scrubber_ratio < 1"
    assert [each.key for each in review(own_site(*slow, through)).unsafe] == ["devices.meter.period"]


def test_an_output_that_nothing_drives_is_refused_without_logic_and_else_warned_of():
    assert "unless `logic` drives it" in refusal(text=own_text(""))
    assert [each.key for each in review(own_site("logic.loops=null")).warnings] == ["signals.quench_valve"]
    assert len(review(own_site(logic="logic: {}")).warnings) == 2
    swayed = refusal("signals.stack_co.bad_when=ash_conveyor_run", text=own_text("logic: {}"))
    assert "Name an input from the plant" in swayed


def test_a_time_may_be_written_as_in_a_formula_and_a_text_may_be_folded():
    rule = "logic.interlocks.scrubber"
    config = own_site(f"{rule}.delay=T#1m30s", rf'{rule}.label="Scrubber\n dry\n"')
    assert (config.logic.interlocks["scrubber"].delay, config.logic.interlock_label("scrubber")) == (
        90,
        "Scrubber dry",
    )


def test_a_reload_names_the_outputs_for_which_the_plc_needs_a_new_block():
    def named(*overrides):
        return changed_for_the_plc(own_site().model_dump(mode="json"), own_site(*overrides))

    conveyor = "logic.outputs.ash_conveyor_run"
    assert named(f"{conveyor}.formula=permit", "logic.loops.quench.gain=2") == []
    assert named(f"{conveyor}.feeds=waste", "logic.loops.quench.fallback=50") == [
        "ash_conveyor_run",
        "quench_valve",
    ]


def test_labels_alarms_and_logic_need_no_restart_and_addresses_do():
    def restarts(*overrides):
        old, new = (each.model_dump(mode="json") for each in (own_site(), own_site(*overrides)))
        return {each.needs_restart for each in changes(old, new)}

    alarm = "alarms.process.thin={signal: scrubber_ratio, below: 1, action: Look.}"
    assert restarts("signals.flue_flow.label=Gas", "logic.loops=null", alarm) == {False}
    assert restarts("signals.quench_temp.address=400") == {True}
