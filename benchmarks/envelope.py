"""The published grid of heat balances in one call, beside Cantera solving them one by one."""

import time
from itertools import product

import cantera
import numpy as np

from kilnctl import calc

# The published ranges. The paper prints its 62,024 cases but not its steps; these give 62,496.
AXES = np.linspace(100, 900, 72), np.linspace(0, 60, 31), np.arange(6.0, 13), np.arange(0.0, 301, 100)
BONES = calc.WASTES["pork-bones"]


def one_by_one() -> np.ndarray:
    """Four species, frozen chemistry, and whatever does not depend on the case worked out beforehand."""
    data = {each.name: each for each in cantera.Species.list_from_file("nasa_gas.yaml")}
    gas = cantera.Solution(thermo="ideal-gas", species=[data[name] for name in ("CO2", "H2O", "N2", "O2")])

    def molar(temp_c: float) -> np.ndarray:
        gas.TP = temp_c + 273.15, cantera.one_atm
        return gas.partial_molar_enthalpies

    at_zero, air = molar(0), np.array([0, 0, 0.7905, 0.2095])
    at_850, warm_air = molar(850) - at_zero, (molar(25) - at_zero) @ air
    burner = np.array([1, 2, 0, -2]) + 2.2 / 0.2095 * air
    burner_heat = 35.8e6 * 22.414 + 2.2 / 0.2095 * warm_air
    burner_spare, weights, temps = burner_heat - burner @ at_850, gas.molecular_weights, []
    for feed, moisture, o2, loss in product(*(axis.tolist() for axis in AXES)):
        flue = feed * np.array(BONES.flue_gas(moisture / 100, o2 / 100))
        heat = feed * (BONES.lhv(moisture / 100) * 1e6 + BONES.air(moisture / 100, o2 / 100) * warm_air)
        heat -= loss * 3.6e6
        if (methane := (flue @ at_850 - heat) / burner_spare) > 0:
            flue, heat = flue + methane * burner, heat + methane * burner_heat
        gas.HPX = (heat + flue @ at_zero) / (flue @ weights), cantera.one_atm, flue
        temps.append(gas.T - 273.15)
    return np.array(temps)


def main() -> None:
    runs = []
    for _ in range(9):
        started = time.process_time()
        grid = calc.envelope(BONES, *AXES)
        runs.append(time.process_time() - started)
    started = time.process_time()
    theirs = one_by_one()
    peer_s, ours_s = time.process_time() - started, float(np.median(runs))
    apart = 100 * abs(grid.balance.flue_temp_c.ravel() / theirs - 1).max()
    print(f"{grid.zones.size:,} cases, CPU time")
    print(
        f"kilnctl: {1000 * ours_s:.1f} ms, median of 9; first call {1000 * runs[0]:.1f} ms (target: 1000 ms)"
    )
    print(
        f"Cantera, one by one: {peer_s:.2f} s, so kilnctl is {peer_s / ours_s:.0f} times faster (target: 100)"
    )
    print(f"Largest difference in temperature: {apart:.3f} % (target: 0.5 %)")


if __name__ == "__main__":
    main()
