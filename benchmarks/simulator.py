"""CPU time of one step of the simulated reference plant, and what its PLC alone makes of six hours."""

import time
from statistics import fmean

from kilnctl.config.reference import reference_config
from kilnctl.simulator.simulation import Simulator

STEP_S = 0.5
STEPS = 6 * 7200
MEASURED = {"afterburner_temp": 913.5, "loss_kw": 120.8, "stack_o2": 10.5, "stack_temp": 180.0}


def main() -> None:
    simulator = Simulator(reference_config(), feed=700, needs_permit=False)
    seen: dict[str, list[float]] = {name: [] for name in MEASURED}
    began = time.process_time()
    for _ in range(STEPS):
        simulator.advance(STEP_S)
        for name, values in seen.items():
            values.append(simulator.truth.values[name])
    print(f"step: {(time.process_time() - began) / STEPS * 1e6:.0f} µs of CPU (target 150)")
    for name, values in seen.items():
        print(f"{name}: {fmean(values):.1f} simulated (the real plant: {MEASURED[name]})")


if __name__ == "__main__":
    main()
