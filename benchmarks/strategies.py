"""The `full` strategy against `baseline`, on the rough fire with slow sensors and the same waste.

Every figure is the model's true value. By default one seed; `--seeds 10` is the full comparison.
"""

import argparse
import time
from itertools import cycle, product
from statistics import fmean
from typing import NamedTuple

from kilnctl.config.reference import reference_config
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.changes import REAL_FIRE, Constants
from kilnctl.simulator.simulation import Simulator
from kilnctl.simulator.truth import Truth
from kilnctl.vocabulary.commands import Command


class Case(NamedTuple):
    charge: int  # kg; 0 is a screw
    feed: int
    moisture: int
    hours: float
    strategies: tuple[str, ...] = ("baseline", "full")


ALL = ("baseline", "short turns", "full")
CASES = {
    "screw": Case(0, 700, 50, 1),
    "40": Case(40, 700, 50, 1, ALL),
    "150": Case(150, 700, 50, 1),
    "350": Case(350, 700, 50, 2, ALL),
    "most": Case(40, 900, 50, 1.5),
    "wet": Case(40, 700, 65, 1),
}
# Of these, the baseline is given the one with the fewest stops on seeds from 100: see --retune.
TUNINGS = [
    (
        f"control.loops.oxygen.setpoint={o2}",
        f"control.loops.oxygen.gain={gain}",
        "control.charging_draught=100",
    )
    for o2, gain in ((9, 17), (8.2, 17), (8.2, 10), (7.5, 17))
]
BASELINE = ("control.strategy=baseline", *TUNINGS[1])
STRATEGIES = {
    "baseline": BASELINE,
    "short turns": (*BASELINE, "control.drum_turn=13.3s", "control.drum_rest=100s"),
    "full": ("control.strategy=full",),
}
# The nominal plant twice, then every corner of release rate, fan lag and wall mass 30 % off.
PLANTS = [(1.0, 1.0, 1.0), (1.0, 1.0, 1.0), *product((0.7, 1.3), repeat=3)]
SETTLING_S = 1500  # the handover and the first permit are not counted
HURRY = 15
MIDNIGHT = 1_799_971_200.0
STEP_S, EVENED_S = 1.0, 900.0
COLUMNS = {
    "kg/h": "waste_kg",
    "stops/day": "stops",
    "s/h out": "seconds_out",
    "CO mean": "co_mean",
    "CO p99": "co_p99",
    "gas Nm³/h": "gas_nm3",
    "gate s/charge": "gate_s",
    "drum s/h": "turning_s",
}


def run(case, settings, seed, plant, fire=REAL_FIRE):
    """One run's figures, with what accumulates given for each hour."""
    keys = [f"control.feed_rate={case.feed}", f"plant.moisture={case.moisture}", *settings]
    keys += [f"control.charge={case.charge}"] * bool(case.charge)
    config = reference_config(keys, feeder="ram" if case.charge else "screw")
    off = dict(zip(("release_rate", "fan_lag", "wall_mass"), plant, strict=True))
    simulator = Simulator(config, seed=seed, constants=fire.model_copy(update=off))
    settling_s = SETTLING_S + 37 * (seed % 10)  # so that the count begins anywhere between two charges
    loop, model = Lockstep(config, simulator, MIDNIGHT - settling_s, STEP_S), simulator.plant
    values, chambers = model.values, (model.kiln, model.afterburner)
    # Waste counts as it burns, and from the start: else one charge more or less would decide the figure.
    unburnt_kg, burnt_kg, out_s, turning_s = case.feed * EVENED_S / 3600, 0.0, 0.0, 0.0
    while simulator.time < settling_s + 3600 * case.hours:
        if simulator.time == settling_s:
            simulator.truth, out_s, turning_s = Truth(values, burning=True), 0.0, 0.0
        linings = [chamber.lining_c for chamber in chambers]
        loop.scan(*[Command("1", "start")] * (simulator.time == 4))
        # The linings take hours to settle. Hurried, they neither lend nor borrow heat in the count.
        if simulator.time < settling_s and case.charge < 100:
            for chamber, was in zip(chambers, linings, strict=True):
                chamber.lining_c += (chamber.lining_c - was) * HURRY * plant[2]
        burnt_kg += unburnt_kg * STEP_S / EVENED_S
        unburnt_kg += model.charged_kg - unburnt_kg * STEP_S / EVENED_S
        legal = values["afterburner_temp"] >= 850 and values["afterburner_o2"] >= 6
        out_s += STEP_S * (not legal or values["residence_time"] < 2)
        turning_s += STEP_S * values["drum_turning"]
    metrics = simulator.truth.metrics()
    charges = metrics["waste_kg"] / case.charge if case.charge else 0
    return metrics | {
        "waste_kg": burnt_kg * 3600 / simulator.time,
        "stops": 24 * metrics["feed_stops"] / case.hours,
        "seconds_out": out_s / case.hours,
        "gas_nm3": metrics["gas_nm3"] / case.hours,
        "gate_s": metrics["seconds_gate_under_pressure"] / max(1, charges),
        "turning_s": turning_s / case.hours,
    }


def row(label, runs):
    means = {name: fmean(each[name] for each in runs) for name in COLUMNS.values()}
    print(
        f"{label:34}" + "".join(f"{means[name]:{len(head) + 3}.1f}" for head, name in COLUMNS.items()),
        flush=True,
    )
    return means


def targets(name, baseline, full):
    """Each target's figure, and its least and most."""
    if name in ("40", "150", "350"):
        yield "s a charge with the gate under pressure", full["gate_s"], None, 2 if name == "350" else 0
    if name == "350":
        yield "kg/h", full["waste_kg"], 690, None
        yield "stops a day", full["stops"], None, 12
        yield "s an hour out of limits", full["seconds_out"], None, 20
        yield "% less CO at p99", 100 - 100 * full["co_p99"] / baseline["co_p99"], 60, None
        yield "Nm³/h more gas", full["gas_nm3"] - baseline["gas_nm3"], None, 0
    if name == "most":
        yield "kg/h", full["waste_kg"], 860, None
        yield "stops a day", full["stops"], None, 5
    if name == "wet":
        yield "Nm³/h of gas", full["gas_nm3"], None, 42
        yield "stops a day", full["stops"], None, 0


def compare(name, case, seeds, overrides, fire):
    label = f"{f'{case.charge} kg' if case.charge else 'screw'}, {case.feed} at {case.moisture} %"
    means, plants = {}, list(zip(seeds, cycle(PLANTS)))
    for strategy in case.strategies:
        runs = [run(case, (*STRATEGIES[strategy], *overrides), seed, plant, fire) for seed, plant in plants]
        means[strategy] = row(f"{label}, {strategy}", runs)
    if name == "350":  # whether it can fit at all hangs on how fast it burns
        for rate in sorted({plant[0] for _, plant in plants}):
            these = [each for each, (_, plant) in zip(runs, plants, strict=True) if plant[0] == rate]
            row(f"  full, burning {rate:g} times as fast", these)
    for what, figure, least, most in targets(name, means["baseline"], means["full"]):
        met = figure <= most if least is None else figure >= least
        bound = f"at most {most}" if least is None else f"at least {least}"
        print(f"    {figure:.1f} {what}; target {bound}: {'met' if met else 'missed'}", flush=True)


def retune(seeds, fire):
    cases = CASES["40"], CASES["350"]._replace(hours=1)
    for tuning in TUNINGS:
        settings = ("control.strategy=baseline", *tuning)
        runs = [run(case, settings, seed, PLANTS[0], fire) for case in cases for seed in seeds]
        row(" ".join(each.rpartition(".oxygen.")[2] for each in tuning[:2]), runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="all, unless given")
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    parser.add_argument("--first-seed", type=int, default=0, help="tune on 100 and up only")
    parser.add_argument("--hours", type=float, help="counted in each run; 1 to 2 unless given")
    parser.add_argument("--calm", action="store_true", help="the calm fire, with quick sensors")
    parser.add_argument("--retune", action="store_true", help="compare the baseline's tunings")
    parser.add_argument("--set", action="append", default=[], help="a key of plant.yaml, for all")
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.seeds)
    fire = Constants() if asked.calm else REAL_FIRE
    print(f"Simulated. Seeds {seeds[0]}-{seeds[-1]}. CO in mg/Nm³ at 11 % O2.")
    print(" " * 34 + "".join(f"   {head}" for head in COLUMNS))
    if asked.retune:
        retune(seeds, fire)
    for name in () if asked.retune else asked.case or CASES:
        compare(name, CASES[name]._replace(hours=asked.hours or CASES[name].hours), seeds, asked.set, fire)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
