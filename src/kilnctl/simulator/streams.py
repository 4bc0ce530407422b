"""Gas streams and the lumps of heat that they pass through. Flows are kmol/s, heat is kW and kJ."""

from kilnctl.combustion.gases import O2_IN_AIR, molar_enthalpy
from kilnctl.vocabulary.units import NM3_PER_KMOL

Stream = tuple[float, float, float, float]  # CO2, H2O, N2, O2; plain tuples, for speed

AMBIENT_C = 20.0
NM3_H = NM3_PER_KMOL * 3600  # one kmol/s

_STEP_C = 20
_TABLE = [
    tuple(molar_enthalpy(species, t) for species in ("CO2", "H2O", "N2", "O2"))
    for t in range(0, 3001, _STEP_C)
]
_LAST = len(_TABLE) - 2


def enthalpy(gas: Stream, temp_c: float) -> float:
    place = temp_c / _STEP_C
    row = int(place) if 0 <= place < _LAST else 0 if place < 0 else _LAST
    co2, h2o, n2, o2 = gas
    a, b = _TABLE[row], _TABLE[row + 1]
    low: float = co2 * a[0] + h2o * a[1] + n2 * a[2] + o2 * a[3]
    high: float = co2 * b[0] + h2o * b[1] + n2 * b[2] + o2 * b[3]
    return low + (high - low) * (place - row)


def air(kmol_s: float) -> Stream:
    return (0.0, 0.0, kmol_s * (1 - O2_IN_AIR), kmol_s * O2_IN_AIR)


def mixed(gas: Stream, other: Stream, times: float = 1.0) -> Stream:
    return (
        gas[0] + times * other[0],
        gas[1] + times * other[1],
        gas[2] + times * other[2],
        gas[3] + times * other[3],
    )


def kilograms(gas: Stream) -> float:
    return 44.009 * gas[0] + 18.015 * gas[1] + 28.014 * gas[2] + 31.998 * gas[3]


def dry_o2(gas: Stream) -> float:
    """Per cent. With no flow, a probe sits in air."""
    dry = gas[0] + gas[2] + gas[3]
    return 100 * (max(0.0, gas[3]) / dry if dry > 1e-9 else O2_IN_AIR)


def clamp(value: float, low: float = 0.0, high: float = 1.0) -> float:
    return low if value < low else high if value > high else value


def lagged(value: float, target: float, lag_s: float, dt: float) -> float:
    """A first-order lag that is stable at any step."""
    return value + (target - value) * dt / (lag_s + dt)


AIR = air(1.0)
AMBIENT_AIR_KJ_KMOL = enthalpy(AIR, AMBIENT_C)


class Lump:
    """A well-mixed stretch of the gas path, with the surfaces that follow its temperature in seconds."""

    def __init__(self, capacity_kj_k: float, temp_c: float) -> None:
        self.capacity_kj_k = capacity_kj_k
        self.temp_c = temp_c

    def step(self, gas: Stream, heat_in_kw: float, dt: float) -> float:
        """Takes in the heat, and returns what the gas carries away."""
        carried = enthalpy(gas, self.temp_c)
        self.temp_c += (heat_in_kw - carried) * dt / self.capacity_kj_k
        return carried

    @property
    def stored_kj(self) -> float:
        return self.capacity_kj_k * self.temp_c
