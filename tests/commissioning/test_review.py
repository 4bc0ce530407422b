import json
import logging

import pytest

from kilnctl.commissioning.near_names import near_names
from kilnctl.commissioning.review import concerns, review
from kilnctl.config.reference import reference_config, reference_text
from kilnctl.config.site import parse_config
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.runtime.loading import load
from tests.support.processes import kilnctl

SLOW_PROBE = ["devices.far={port: 5021, period: 20s}", "signals.kiln_temp.device=far"]


def with_own(*names):
    own = [f"signals.{name}={{table: discrete, address: {900 + n}}}" for n, name in enumerate(names)]
    return reference_config(own, minimal=True)


@pytest.mark.parametrize("choices", [{}, {"minimal": True}, {"feeder": "screw"}])
def test_the_sites_that_init_writes_get_no_warning(choices):
    assert concerns(reference_config(**choices)) == []


@pytest.mark.parametrize(
    "setting",
    [
        "interlocks.low_temperature.limit=85",
        "interlocks.low_temperature.limit=849",
        "interlocks.short_residence.limit=0.2",
        "interlocks.low_oxygen.limit=0.6",
        "interlocks.low_oxygen.delay=1s",
        "interlocks.short_residence.most_cooling_air=10000",
        "interlocks.short_residence.least_flow=1",
        "interlocks.kiln_cold.limit=65",
        "interlocks.draught.limit=-50",
        "interlocks.boiler.level=2",
        "interlocks.filter.temperature=400",
        "interlocks.feeder.stroke=30m",
        "plant.afterburner_volume=84",
        "interlocks.recovery=0s",
        "alarms.stuck_after=24h",
        "alarms.thermocouple_spread=900",
        "control.loops.afterburner_burner.high=5",
        "control.loops.kiln_burner.high=5",
        "sequence.purge=5s",
        "sequence.hot=300",
        "control.burn_out=60s",
        "compliance.abnormal.year=600h",
        "signals.emergency_stop_ok.invert=true",
        "devices.plc.test_rig=true",
    ],
)
def test_a_setting_that_weakens_a_safeguard_gets_one_warning_by_its_key(setting):
    config = reference_config(["control.mode=full", setting])
    assert [each.key for each in concerns(config)] == [setting.partition("=")[0]]


def test_a_slow_emergency_stop_away_from_the_plc():
    config = reference_config(
        ["devices.far={port: 5021, period: 2s}", "signals.emergency_stop_ok.device=far"]
    )
    assert {"devices.far.period", "signals.emergency_stop_ok.device"} <= {e.key for e in concerns(config)}


def test_a_site_needs_the_holds_in_either_mode():
    without = ["signals.emergency_hold=null", "signals.afterburner_hold=null"]
    [concern] = concerns(reference_config(without))
    assert "emergency_hold and afterburner_hold" in concern.text
    [concern] = concerns(reference_config([*without, "control.mode=interlocks_only"]))
    assert "relight the burners" in concern.text


def test_fans_and_drum_that_the_plc_cannot_take_over():
    moved = ["devices.aux={port: 5021}", "signals.exhaust_fan_run.device=aux", "signals.drum_run.device=aux"]
    [concern] = concerns(reference_config(moved))
    assert concern.key == "devices.aux" and "drum_run, exhaust_fan_run" in concern.text
    assert concerns(reference_config([*moved, "control.mode=interlocks_only"])) == []


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        *((name, "emergency_stop_ok") for name in ("emergency_stop", "emergancy_stop_ok", "estop_ok")),
        *((name, "emergency_stop_ok") for name in ("emergency_stop_okay", "emergencystop_ok", "e_stop")),
        ("emergency_stop_0k", "emergency_stop_ok"),
        ("kiln_draft", "kiln_draught"),
        ("kiln_temperature", "kiln_temp"),
        ("temp_kiln", "kiln_temp"),
        ("bypas_open", "bypass_open"),
        ("boiler_02", "boiler_o2"),
        ("afterburner_temp_2", "afterburner_temp_b"),
    ],
)
def test_near_names(name, meant):
    assert near_names(with_own(name)) == {name: meant}


def test_any_one_letter_dropped_doubled_or_swapped_is_noticed():
    lacking = CATALOGUE.keys() - with_own().signals.keys()
    slips = {
        slip
        for name in ("emergency_stop_ok", "bypass_open", "kiln_temp", "filter_dp", "exhaust_fan_running")
        for n in range(1, len(name))
        for slip in (
            name[:n] + name[n + 1 :],
            name[:n] + name[n] + name[n:],
            name[: n - 1] + name[n] + name[n - 1] + name[n + 1 :],
            name[:n] + "x" + name[n + 1 :],
        )
    } - lacking
    assert slips - near_names(with_own(*sorted(slips))).keys() == set()


def test_a_sites_own_signals_are_left_in_peace():
    own = (
        *("stack_co2", "stack_nh3", "stack_hg", "stack_no2", "hopper_level", "bunker_temp", "door_open"),
        *("ash_conveyor_running", "oil_flow", "oil_meter", "gas_pressure", "kiln_speed", "filter_fan"),
        *("cooling_water_flow", "boiler_ph", "water_temp", "urea_level", "emergency_light", "bearing_temp"),
    )
    assert near_names(with_own(*own)) == {}
    assert near_names(reference_config(["signals.kiln_temp_2={table: discrete, address: 900}"])) == {}


def test_the_interlocks_that_a_site_has_lacks_and_has_in_part():
    assert review(reference_config()).lacking == review(reference_config()).partial == []
    minimal = review(reference_config(minimal=True))
    lacks = {each.interlock.name: each.signals for each in minimal.lacking}
    assert lacks["emergency_stop"] == ("emergency_stop_ok",)
    assert lacks["boiler"] == ("boiler_level", "steam_pressure")
    assert "low_oxygen" in {each.name for each in minimal.fitted} - lacks.keys()
    assert ("over_temperature", ("kiln_temp",)) in [(e.interlock.name, e.signals) for e in minimal.partial]
    assert "flue_flow" in minimal.unwitnessed and "flue_flow" not in review(reference_config()).unwitnessed


def test_check_says_what_a_sensors_witnesses_miss(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(), "utf-8")
    assert "steam_pressure has no witness for a slow rise or any fall." in kilnctl("check", tmp_path).stdout


@pytest.fixture
def broken(tmp_path):
    text = reference_text().replace("emergency_stop_ok:", "emergency_stop_okay:")
    assert "emergency_stop_ok" not in parse_config(text).signals
    (tmp_path / "plant.yaml").write_text(text, encoding="utf-8")
    return tmp_path


def test_check_prints_the_review_with_the_worst_last_and_still_exits_0(broken):
    off = 'cross_checks.flue_flow_vs_air.switched_off="[red]The meter is away"'
    flags = [f"--set={each}" for each in (*SLOW_PROBE, off)]
    lines = kilnctl("check", broken, *flags).stdout.splitlines()
    assert "is valid" in lines[0] and "UNSAFE" in lines[0] and lines[-2].startswith("UNSAFE")
    assert lines[-1].startswith("  devices.far.period: ")
    assert any('Did you mean "emergency_stop_ok"?' in line for line in lines)
    assert any(line.endswith("is switched off: [red]The meter is away") for line in lines)
    document = json.loads(kilnctl("check", broken, "--json", *flags).stdout)
    assert [each["key"] for each in document["unsafe"]] == ["devices.far.period"]
    assert document["interlocks_lacking"] == [{"name": "emergency_stop", "lacks": ["emergency_stop_ok"]}]


def test_the_warnings_are_logged_once_when_the_file_comes_into_force(broken, caplog):
    with caplog.at_level(logging.WARNING):
        loaded = load(broken, SLOW_PROBE)
        assert caplog.messages == []
        loaded.event(0.0)
    misspelt, unsafe = caplog.messages
    assert "emergency_stop_okay" in misspelt and "devices.far.period" in unsafe
