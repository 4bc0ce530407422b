"""What a site's own logic adds to a scan, in CPU time, beside the same site without any."""

import json
from time import process_time

from kilnctl.config.reference import reference_text
from kilnctl.config.site import parse_config
from kilnctl.controller.controller import Controller
from kilnctl.scenarios.lockstep import read_plant, write_plant
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs

STEP_S, STEPS, ROUNDS = 0.1, 120, 5
NUMBERS = (
    "1000 * steam_flow / MAX(flue_flow, {n})",
    "LIMIT(0, (kiln_temp - {n}) * 0.2 + SQRT(ABS(filter_dp)), 100)",
    "SEL(drum_turning, kiln_temp, filter_temp) / 2 + {n}",
)
TRUTHS = (
    "TON(kiln_temp < {n} OR NOT air_fan_running, T#5s)",
    "RS(filter_dp > 4000 + {n}, filter_dp < 3000) AND NOT TOF(drum_turning, T#2m)",
    "filter_temp > 400 + {n} OR boiler_level < 1 AND steam_pressure > 15",
)


def site(values=0, interlocks=0, outputs=0, stops=""):
    def entries(part, count, keys):
        return f"  {part}:\n" + "".join(f"    {part[0]}{n}: {json.dumps(keys(n))}\n" for n in range(count))

    def truth(n):
        return TRUTHS[n % 3].format(n=n)

    return parse_config(
        reference_text()
        + "".join(f"  o{n}: {{table: coil, address: {1000 + n}, direction: out}}\n" for n in range(outputs))
        + "logic:\n"
        + entries("values", values, lambda n: {"formula": NUMBERS[n % 3].format(n=n + 1)})
        + entries("interlocks", interlocks, lambda n: {"stops_when": truth(n) + stops, "returns": "reset"})
        + entries("outputs", outputs, lambda n: {"formula": truth(n), "fallback": False}),
        ["interlocks.recovery=1s"],
    )


def scans_of(config, unknown):
    """The saved state of a plant that is charging, and its next scans."""
    plant, controller, scans = Simulator(config), Controller(config), []
    for scan in range(2 * STEPS):
        readings = read_plant(config, plant)
        if scan == STEPS:
            saved = controller.save()
        if scan >= STEPS:
            readings |= dict.fromkeys(unknown, Reading.bad("open circuit"))
        scans.append((Inputs(scan * STEP_S, readings), [Command("1", "start")] * (scan == 5), STEP_S))
        write_plant(plant, controller.step(*scans[-1]).outputs)
        plant.advance(STEP_S)
    return config, saved, scans[STEPS:], controller.status()["blocked_by"]


def step_us(config, saved, scans, _):
    controller = Controller.exact(config, saved)
    begun = process_time()
    for scan in scans:
        controller.step(*scan)
    return (process_time() - begun) / STEPS * 1e6


def main():
    begun, mixed = process_time(), site(120, 40, 40)
    print(f"Loading 200 formulas, with the parser: {process_time() - begun:.2f} s")
    cases = {
        "no logic": (site(), ()),
        "120 values, 40 interlocks, 40 outputs": (mixed, ()),
        "the same, with 3 signals bad": (mixed, ("filter_dp", "kiln_temp", "steam_flow")),
        "200 values": (site(values=200), ()),
        "200 interlocks": (site(interlocks=200), ()),
        "200 outputs": (site(outputs=200), ()),
        "200 interlocks, all tripped": (site(interlocks=200, stops=" OR steam_flow > 0"), ()),
    }
    runs = {name: scans_of(*case) for name, case in cases.items()}
    rounds = [{name: step_us(*run) for name, run in runs.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in runs}
    for name, us in best.items():
        print(f"{name:40} {us:5.0f} µs a scan, {us - best['no logic']:+5.0f}  ({len(runs[name][3])} tripped)")


if __name__ == "__main__":
    main()
