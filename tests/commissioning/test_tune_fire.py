"""`kilnctl tune` on the simulated rough fire, whose true course is known."""

import json
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from kilnctl.commissioning.tuning.fire.advice import advise, describe
from kilnctl.commissioning.tuning.sources import fire_of
from kilnctl.config.reference import reference_config, reference_text
from kilnctl.historian.columns import blank
from kilnctl.historian.store import Store
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.changes import REAL_FIRE
from kilnctl.simulator.simulation import Simulator
from kilnctl.simulator.truth import Truth
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.readings import Quality
from kilnctl.vocabulary.times import format_time
from tests.support.history import MONDAY, record
from tests.support.processes import kilnctl

SECONDS = np.arange(3 * 3600)
SIGNALS = (
    *("afterburner_temp_a", "afterburner_o2", "flue_flow", "cooling_air_flow", "gas_flow", "fuel_flow"),
    *("drum_turning", "charge_weight", "feeder_running", "gate_shut"),
)
TURNS, CHARGES = {"turn_delay", "surge_time", "turn_surge"}, {"charge_surge", "largest_charge"}
WASTE = CHARGES | {"largest_feed"}
ALL = TURNS | WASTE


@cache
def site_config(plant="reference"):
    return reference_config(plant=plant, feeder="ram")


def constants(pace):
    return REAL_FIRE.model_copy(update={"release_rate": pace, "fan_lag": pace, "wall_mass": 2 - pace})


@cache
def under_the_plc(plant="reference", pace=1.0):
    """What the sensors read, and the truth."""
    simulator = Simulator(site_config(plant), seed=7, constants=constants(pace), needs_permit=False)
    names, rows, true = [name for name in SIGNALS if name in simulator.registers], [], []
    for _ in SECONDS:
        simulator.advance(1.0)
        values = simulator.plant.values
        rows.append([simulator.registers[name] for name in names])
        flow = values["flue_flow"] - values["cooling_air_flow"]
        need = flow * (1 - 0.8 * (values["afterburner_o2"] - 6.55) / 14.4)
        true.append((simulator.plant.bed.exposed, need, values["drum_turning"], values["ram_forward"]))
    return dict(zip(names, np.array(rows).T, strict=True)), np.array(true).T


def told(signals, config=None, kept=SECONDS >= 0):
    """From rows that are held in memory."""

    def frames(start, end, names):
        frame = blank(1000 * (MONDAY + SECONDS[kept]), np.full(kept.sum(), 1000), names)
        for name, values in signals.items():
            if values is not None:
                frame.values[name][:] = values[kept]
                frame.qualities[name][:] = np.where(np.isnan(values[kept]), Quality.BAD, Quality.GOOD)
        return [frame]

    return advise(fire_of(SimpleNamespace(frames=frames), config or site_config(), MONDAY, None))


def mean_after(values, contact, seconds):
    starts = np.flatnonzero(np.diff(contact) > 0)[2:-2]
    return values[starts[:, None] + seconds].mean(axis=0) / values.mean()


def holds_the_truth(figures, true):
    burning, need, turning, pushed = true
    after_a_turn = mean_after(burning, turning, np.arange(200))
    truth = {
        "turn_delay": np.argmax(after_a_turn > after_a_turn[:20].max() + 0.01),
        "turn_surge": 100 * (after_a_turn.max() - after_a_turn[20]),
        "charge_surge": 100 * np.diff(mean_after(need, pushed, np.array([-20, 12])))[0],
    }
    for name, value in truth.items():
        assert figures[name]["low"] <= value <= figures[name]["high"] < 2 * value, name


def test_the_ranges_hold_the_true_delay_and_surges(tmp_path):
    signals, true = under_the_plc()
    with Store.open(tmp_path) as store:
        record(store, MONDAY, simulated=True, **{name: it.tolist() for name, it in signals.items()})
        advice = advise(fire_of(store, site_config(), None, None))
    holds_the_truth(advice["figures"], true)
    assert advice["history"]["feed_kg_h"] == pytest.approx(700, rel=0.02)
    charge = advice["figures"]["largest_charge"]
    assert charge["beyond_history"]
    assert charge["advised"] <= min(charge["low"], 4 * advice["history"]["heaviest_charge_kg"])
    text = describe(advice)
    assert "SIMULATED" in text
    assert "Beyond the history" in text
    keys = yaml.safe_load(text[text.index("control:") :])["control"]
    control = reference_config([f"control={json.dumps(keys)}"]).control
    assert control.feed_rate == advice["figures"]["largest_feed"]["advised"]
    assert control.full.turn_delay == advice["figures"]["turn_delay"]["value"]


def test_a_later_answer_is_a_longer_delay():
    signals, _ = under_the_plc()
    delay = told(signals | {"drum_turning": np.roll(signals["drum_turning"], -60)})
    assert delay["figures"]["turn_delay"]["value"] == pytest.approx(85, abs=5)


def without(*names):
    return lambda _: dict.fromkeys(names)


def held(seconds, *names):
    return lambda s: {name: s[name][SECONDS // seconds * seconds] for name in names or s}


def changed(name, change):
    return lambda s: {name: change(s[name])}


def after_half_an_hour(value):
    return lambda values: np.where(SECONDS < 1800, values, value)


def by_the_ram(s):
    return {"drum_turning": 1.0 * (np.convolve(s["feeder_running"], np.ones(30))[: len(SECONDS)] > 0)}


def as_a_screw(_):
    return {"charge_weight": None, "feed_rate": 700 + np.sin(SECONDS), "feeder_running": 1 + 0.0 * SECONDS}


@pytest.mark.parametrize(
    ("spoil", "untold", "reason"),
    [
        (without("charge_weight"), WASTE, "nothing weighed the waste"),
        (changed("charge_weight", lambda kg: 0 * kg + 48), WASTE, "never fills and empties"),
        (changed("charge_weight", after_half_an_hour(0.0)), WASTE, "waste was all weighed"),
        (changed("charge_weight", lambda kg: 20 * kg), WASTE, "Check the units"),
        (without("drum_turning"), TURNS, "no good drum_turning"),
        (changed("drum_turning", lambda on: 0 * on + 1), TURNS, "start 0 times"),
        (changed("drum_turning", lambda _: 1.0 * (SECONDS % 413 < 40)), TURNS, "no clear answer"),
        (held(60, "drum_turning"), TURNS, "only every 60 s"),
        (changed("drum_turning", lambda on: np.roll(on, 35)), TURNS, "before the drum is seen to start"),
        (by_the_ram, ALL, "in step with the charges"),
        (as_a_screw, CHARGES, "a screw"),
        (without("flue_flow"), ALL, "flue_flow is not measured"),
        (changed("afterburner_o2", after_half_an_hour(np.nan)), ALL, "150 have afterburner_o2 bad or stuck"),
        (changed("afterburner_o2", after_half_an_hour(8.0)), ALL, "150 have afterburner_o2 bad or stuck"),
        (changed("afterburner_temp_a", lambda c: c / 9), ALL, "180 have a cold plant"),
        (changed("afterburner_temp_a", lambda c: c - 90), {"largest_feed", "largest_charge"}, "below 850 °C"),
        (held(60), ALL, "only every 60 s"),
        (held(20, "charge_weight"), WASTE, "too seldom"),
    ],
)
def test_what_cannot_be_told_is_not_told_and_the_rest_is(spoil, untold, reason):
    signals, _ = under_the_plc()
    advice = told(signals | spoil(signals))
    reasons = {name: it["cannot_tell"] for name, it in advice["figures"].items() if it["value"] is None}
    assert reasons.keys() == untold
    assert all(reason in each for each in reasons.values())
    assert ("control.feed_rate" in (advice["proposed"] or ())) == ("largest_feed" not in untold)
    assert "Cannot tell, because" in describe(advice)


@pytest.mark.parametrize(
    ("kept", "untold", "reason"),
    [
        (SECONDS < 1800, ALL, "only 30 minutes"),
        (SECONDS % 1800 < 400, ALL, "are gaps"),
        (SECONDS % 1800 < 1500, WASTE, "after each gap"),
        (abs(SECONDS - 5000) > 300, set(), ""),
    ],
)
def test_gaps_cost_what_they_hide(kept, untold, reason):
    figures = told(under_the_plc()[0], kept=kept)["figures"]
    assert {
        name for name, it in figures.items() if it["cannot_tell"] and reason in it["cannot_tell"]
    } == untold
    if not untold:
        holds_the_truth(figures, under_the_plc()[1])


@pytest.mark.long
def test_the_command_reads_a_log_of_every_fifth_second_and_draws_it(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(), encoding="utf-8")
    assert "holds nothing" in kilnctl("tune", tmp_path, expect=1).stdout
    signals, true = under_the_plc()
    rows = [[format_time(MONDAY + s), *(f"{it[s]:.2f}" for it in signals.values())] for s in SECONDS[::5]]
    (tmp_path / "log.csv").write_text("\n".join(map(",".join, [["time", *signals], *rows])), encoding="utf-8")
    result = kilnctl("tune", tmp_path, "--csv", tmp_path / "log.csv", "--json", "--plot", tmp_path / "f.svg")
    advice = json.loads(result.stdout)
    holds_the_truth(advice["figures"], true)
    assert not advice["simulated"]
    assert "Seconds after a turn begins" in (tmp_path / "f.svg").read_text(encoding="utf-8")


def under_kilnctl(plant, pace, feed, kg):
    """The share of the feed that went in, and the seconds an hour out of limits."""
    keys = [f"control.feed_rate={feed}", f"control.charge={kg}"]
    config = reference_config(keys, plant=plant, feeder="ram")
    simulator = Simulator(config, seed=8, constants=constants(pace))
    loop, out_s, values = Lockstep(config, simulator, MONDAY, 1.0), 0, simulator.plant.values
    for second in range(7200):
        if second == 1800:
            simulator.truth, out_s = Truth(values, burning=True), 0
        loop.scan(*[Command("1", "start")] * (second == 4))
        out_s += (
            values["afterburner_temp"] < 850 or values["afterburner_o2"] < 6 or values["residence_time"] < 2
        )
    return simulator.truth.metrics()["waste_kg"] / 1.5 / feed, out_s / 1.5


@pytest.mark.long
def test_a_larger_plant_with_a_faster_fire_can_take_what_is_advised():
    plant = "oil-fired", 1.3
    signals, true = under_the_plc(*plant)
    advice = told(signals, site_config(plant[0]))
    holds_the_truth(advice["figures"], true)
    feed, kg = advice["proposed"]["control.feed_rate"], advice["proposed"]["control.charge"]
    heaviest = advice["history"]["feed_kg_h"], advice["figures"]["largest_charge"]["advised"]
    for each in ((feed, kg), heaviest):
        share, out_s = under_kilnctl(*plant, *each)
        assert share > 0.95
        assert out_s <= 20
    assert feed > 1.2 * heaviest[0]
    assert heaviest[1] > 2 * kg


@pytest.mark.long
def test_a_quarter_more_than_the_advised_feed_is_not_sustained():
    keys = told(under_the_plc()[0])["proposed"]
    share, _ = under_kilnctl("reference", 1.0, 1.25 * keys["control.feed_rate"], keys["control.charge"])
    assert share < 0.95
