"""The simulated fire under the baseline, beside 55 hours of a real incinerator's stack readings.

The real plant is a continuously fed grate. Both are read every 12 s.
CO is in mg/Nm³ at 11 % O2, clipped as that plant's analyser clips it.
"""

import argparse
import time
from itertools import groupby, pairwise

import numpy as np

from kilnctl.config.reference import reference_config
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.changes import REAL_FIRE, Constants
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command

EVERY_S, SETTLING_S, CLIP = 12, 1200, 125
BANDS = {  # the real figure, and the band that a rough fire should be in
    "O2, standard deviation, %": (0.77, 0.6, 1.5),
    "O2, autocorrelation time, s": (481, 150, 600),
    "Temperature, standard deviation, °C": (36, 18, 45),
    "CO, median": (4.5, 3, 10),
    "CO, mean": (6.3, 5, 17),
    "CO at p99, over the median": (14, 4, 20),
    "CO in the worst 1 % of the time, %": (13, 6, 15),
    "Spikes an hour": (1.2, 0.6, 7),
    "A spike's length, s": (96, 40, 120),
}
EDGES = (-np.inf, -2, -1, 0, 1, 2, np.inf)
REAL_CO = (43, 10, 4.2, 5.0, 6.3, 8.7)


def log(constants, seed, hours, overrides):
    """Columns of O2, temperature and CO."""
    config = reference_config(["control.strategy=baseline", *overrides])
    simulator = Simulator(config, seed=seed, constants=constants)
    loop, rows, read = Lockstep(config, simulator, 1.8e9, 1.0), [], simulator.registers
    for second in range(-SETTLING_S, round(hours * 3600)):
        loop.scan(*[Command("1", "start")] * (second == 5 - SETTLING_S))
        if second >= 0 and second % EVERY_S == 0:
            co = min(read["stack_co"] * 10 / (21 - read["stack_o2"]), CLIP)
            rows.append((read["stack_o2"], read["afterburner_temp_a"], co))
    return np.array(rows).T


def figures(o2, temp, co):
    """In the order of BANDS. The autocorrelation time is the first lag with a correlation below 1/e."""
    swing, median = o2 - o2.mean(), np.median(co)
    correlation = np.correlate(swing, swing, "full")[len(swing) - 1 :] / (swing @ swing)
    spikes = [len(list(run)) * EVERY_S for high, run in groupby(co > 3 * median) if high]
    return (
        o2.std(),
        EVERY_S * np.argmax(correlation < 1 / np.e),
        temp.std(),
        median,
        co.mean(),
        np.percentile(co, 99) / median,
        100 * np.sort(co)[-len(co) // 100 :].sum() / co.sum(),
        len(spikes) * 3600 / (len(co) * EVERY_S),
        np.mean(spikes) if spikes else 0,
    )


def co_by_o2(o2, _, co):
    off = o2 - np.median(o2)
    classes = (co[(low <= off) & (off < high)] for low, high in pairwise(EDGES))
    return [each.mean() if len(each) else np.nan for each in classes]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="how many")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--hours", type=float, default=6, help="counted in each run")
    parser.add_argument("--set", action="append", default=[], help="a key of plant.yaml")
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + asked.seeds)
    calm = log(Constants(), seeds[0], asked.hours, asked.set)
    rough = np.hstack([log(REAL_FIRE, seed, asked.hours, asked.set) for seed in seeds])
    print(f"{'Simulated: 700 kg/h in 40 kg charges':38}{'real':>8}{'calm':>8}{'rough':>8}  band")
    for (label, (real, low, high)), was, now in zip(
        BANDS.items(), figures(*calm), figures(*rough), strict=True
    ):
        verdict = "met" if low <= now <= high else "missed"
        print(f"{label:38}{real:8.3g}{was:8.3g}{now:8.3g}  {low:g} to {high:g}: {verdict}")
    print("Mean CO, by the O2's points from its median")
    for (low, high), *means in zip(pairwise(EDGES), REAL_CO, co_by_o2(*calm), co_by_o2(*rough), strict=True):
        print(f"{f'  {low:g} to {high:g}':38}" + "".join(f"{mean:8.3g}" for mean in means))
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
