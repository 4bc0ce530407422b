"""Whole runs of the sweep: a sample of the reference plant's faults, and the command."""

import json
import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from kilnctl.config.reference import reference_config, reference_text
from kilnctl.scenarios.offline import run_lockstep
from kilnctl.scenarios.script import load_scenario
from kilnctl.scenarios.single_faults.forking import each_in_a_fork
from kilnctl.scenarios.single_faults.sweep import Sweep
from kilnctl.simulator.changes import Constants, Fault
from tests.support.processes import KILNCTL, kilnctl, wait_for

DANGEROUS = (
    "afterburner_o2:drift-up",
    "flue_flow:stuck",
    "flue_flow:drift-down",
    "cooling_air_flow:stuck-unsafe",
    "feeder_running:stuck-0",
    "exhaust_fan_running:stuck-0",
    "kiln_temp:drift-up",
    "air_fan:trip",
    "drum:trip",
)
NAME = "<script>alert(1)</script> [bold]Łódź"


@pytest.mark.long
def test_the_dangerous_faults_are_noticed_and_do_no_avoidable_harm():
    sweep = Sweep(reference_config(), only=DANGEROUS)
    sweep.run()
    assert len(sweep.findings) == len(DANGEROUS)
    for finding in sweep.findings:
        assert finding.verdict not in ("avoidable harm", "no witness", "needless stop"), finding
        assert finding.alarm, finding
    assert sweep.passed


@pytest.mark.long
def test_with_its_cross_checks_switched_off_a_drifting_probe_does_avoidable_harm(tmp_path):
    off = [
        f"cross_checks.afterburner_o2_vs_{other}.switched_off=A test" for other in ("boiler_o2", "stack_o2")
    ]
    options = ["--single-faults", "--only", "afterburner_o2:drift-up", *(f"--set={each}" for each in off)]
    result = json.loads(kilnctl("scenario", *options, "--json", expect=1).stdout)
    (fault,) = result["faults"]
    assert (result["passed"], fault["verdict"]) == (False, "avoidable harm")
    assert "afterburner_o2" in result["no_witness"]
    assert result["no_witness_for"]["steam_pressure"] == "a slow rise or any fall"

    (tmp_path / "mine.yaml").write_text(kilnctl("scenario", *options, "--show").stdout, "utf-8")
    again = run_lockstep(load_scenario(str(tmp_path / "mine.yaml"), overrides=off)).metrics
    in_all = fault["harm"]["kg_out_of_limits"] + result["upsets"]["more fire"]["harm"]["kg_out_of_limits"]
    assert again["kg_charged_out_of_limits"] == pytest.approx(in_all, abs=0.2)


@pytest.mark.long
def test_a_site_with_few_signals_is_told_what_has_no_witness(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(minimal=True, name=NAME), "utf-8")
    page = tmp_path / "faults.html"
    done = kilnctl(
        "scenario", "--single-faults", "--site", tmp_path, "--only=feeder_running:*0", "--html", page
    )
    for text in (done.stdout, html := page.read_text("utf-8")):
        assert "harm from 1 for want of a witness" in text
        assert "kg burnt with no record" in text
        assert "were not tried" in text
        assert "simulated" in text.lower()
    assert NAME in done.stdout
    assert "<script>" not in html
    assert "Witnessed by" in html


@pytest.mark.long
def test_the_healthy_run_stands_only_for_a_fault_that_would_repeat_it():
    rough = Constants(roughness=1, sensor_lag=4)
    sweep = Sweep(reference_config(), only=["air_fan_running:stuck-1"], constants=rough)
    (case,), runs = sweep.cases, {}
    upset = replace(case.upset, minutes=5)
    each_in_a_fork(
        lambda fault: sweep.plant.run(fault, upset, lambda _: False), [None, case.fault], 1, runs.__setitem__
    )
    healthy = runs[None]
    assert healthy.stands_for(case.fault)
    assert replace(healthy, unmoved={}) == runs[case.fault]
    for name, kind, value in (
        ("air_fan_running", "stuck", 0),
        ("air_fan_running", "open", None),
        ("ram_home", "stuck", 1),
        ("ram_home", "stuck", 0),
        ("flue_flow", "stuck", None),
    ):
        assert not healthy.stands_for(Fault(signal=name, kind=kind, value=value))


@pytest.mark.long
def test_a_rough_fire_with_slow_sensors_is_run_reported_and_repeated(tmp_path):
    options = ["--single-faults", "--only=steam_pressure:open", "--roughness=1", "--sensor-lag=4"]
    page, script = tmp_path / "faults.html", tmp_path / "mine.yaml"
    result = json.loads(kilnctl("scenario", *options, "--json", "--html", page).stdout)
    assert (result["roughness"], result["sensor_lag"]) == (1, 4)
    assert "roughness 1, sensor lag 4" in page.read_text("utf-8")
    script.write_text(kilnctl("scenario", *options, "--show").stdout, "utf-8")
    assert load_scenario(str(script)).script.plant == Constants(roughness=1, sensor_lag=4)


def test_the_plant_burns_as_roughly_as_it_is_told(monkeypatch):
    monkeypatch.setattr("kilnctl.scenarios.single_faults.runs._WARM_UP_S", 200.0)
    smooth, rough = (Sweep(reference_config(), constants=Constants(roughness=each)) for each in (0, 1))
    assert smooth.plant.simulator.registers != rough.plant.simulator.registers


@pytest.mark.long
def test_ctrl_c_gives_what_was_found_and_leaves_no_process():
    command = [*KILNCTL, "scenario", "--single-faults", "--json", "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True, start_new_session=True) as process:
        assert "Trying" in process.stderr.readline()
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        wait_for(children.read_text)
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate()
    result = json.loads(output)
    assert (process.returncode, result["passed"], result["finished"]) == (130, False, False)
    assert "Traceback" not in errors
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--single-faults", "steady"], "takes no scenario"),
        (["steady", "--only", "drum"], "go with --single-faults"),
        (["steady", "--roughness", "1"], "go with --single-faults"),
        (["--single-faults", "--sensor-lag", "nan"], "--sensor-lag: should be"),
        pytest.param(
            ["--single-faults", "--set", "control.feed_rate=0"], "does not charge", marks=pytest.mark.long
        ),
    ],
)
def test_bad_input_is_refused(options, message):
    assert message in kilnctl("scenario", *options, expect=2).stderr
