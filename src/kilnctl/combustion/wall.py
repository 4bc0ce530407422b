"""Heat lost through a furnace's walls and with its ash."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import log, pi
from typing import Annotated, NamedTuple

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number, Shown
from kilnctl.combustion.gases import KELVIN, STEFAN_BOLTZMANN
from kilnctl.vocabulary.errors import InputError

ASH_KJ_KG_K = 1.1  # bone ash at 850 °C


class Layer(NamedTuple):
    thickness_m: float
    conductivity_w_mk: float


@dataclass(frozen=True)
class Wall:
    """Layers from the inside out: a cylinder of `diameter_m` inside and `length_m`, or flat, of `area_m2`.

    With `emissivity` and `height_m` the shell loses heat by free convection and radiation. Without them it
    does so by 3.5 + 0.062 t W/m²K, a rule for the steel shell of a rotary kiln.
    """

    layers: Sequence[Layer] = ()
    diameter_m: float | None = None
    length_m: float | None = None
    area_m2: float | None = None
    emissivity: float | None = None
    height_m: float | None = None

    def __post_init__(self) -> None:
        if (self.diameter_m is None, self.length_m is None) != (self.area_m2 is not None,) * 2:
            raise InputError("a wall has a diameter and a length (a cylinder), or else an area (flat).")
        if (self.emissivity is None) != (self.height_m is None):
            raise InputError("convection and radiation need both the emissivity and the height.")
        for name, size, most, unit in (
            ("diameter", self.diameter_m, 100, "m"),
            ("length", self.length_m, 1000, "m"),
            ("area", self.area_m2, 100_000, "m²"),
            ("height", self.height_m, 1000, "m"),
            ("emissivity", self.emissivity, 1, ""),
        ):
            if size is not None:
                checks.within(name, size, 0.01, most, unit)
        for number, (thickness, conductivity) in enumerate(self.layers, 1):
            checks.within(f"thickness of layer {number}", thickness, 0.0001, 2, "m")
            checks.within(f"conductivity of layer {number}", conductivity, 0.001, 500, "W/mK")

    @property
    def shell_m2(self) -> float:
        if self.diameter_m and self.length_m:
            return pi * (self.diameter_m + 2 * sum(thickness for thickness, _ in self.layers)) * self.length_m
        return self.area_m2 or 0.0

    @property
    def resistances_k_w(self) -> list[float]:
        if not (self.diameter_m and self.length_m):
            return [thickness / conductivity / self.shell_m2 for thickness, conductivity in self.layers]
        bores = accumulate((2 * thickness for thickness, _ in self.layers), initial=self.diameter_m)
        return [
            log(1 + 2 * thickness / bore) / (2 * pi * conductivity * self.length_m)
            for bore, (thickness, conductivity) in zip(bores, self.layers, strict=False)
        ]

    def transfer_w_m2k(self, shell_c: Number, ambient_c: Number) -> Number:
        if not (self.emissivity and self.height_m):
            return 3.5 + 0.062 * shell_c
        shell, ambient = shell_c + KELVIN, ambient_c + KELVIN
        convection = 9.7 * (abs(shell - ambient) / (ambient * self.height_m)) ** (1 / 3)
        return convection + self.emissivity * STEFAN_BOLTZMANN * (shell**2 + ambient**2) * (shell + ambient)

    def loss_w(self, shell_c: Number, ambient_c: Number) -> Number:
        return self.transfer_w_m2k(shell_c, ambient_c) * self.shell_m2 * (shell_c - ambient_c)

    def shell_c(self, inside_c: Number, ambient_c: Number) -> Number:
        """Where the shell gives off just what the layers conduct, by bisection."""
        resistance = sum(self.resistances_k_w)
        shell, step = (inside_c + ambient_c) / 2, (inside_c - ambient_c) / 4
        for _ in range(40):
            too_cool = inside_c - shell > self.loss_w(shell, ambient_c) * resistance
            shell, step = shell + step * (2 * too_cool - 1), step / 2
        return shell


KILN_WALL = Wall(
    (Layer(0.2, 2.07), Layer(0.05, 0.57), Layer(0.05, 0.094), Layer(0.01, 56.7)), diameter_m=1.7, length_m=6.8
)
AFTERBURNER_WALL = Wall(
    (Layer(0.114, 2.11), Layer(0.064, 0.325), Layer(0.075, 0.103), Layer(0.01, 0.026)),
    area_m2=86.9,
    emissivity=0.8,
    height_m=7.5,
)


@dataclass(frozen=True)
class WallLoss:
    """`faces_c` runs from the inside to the shell: one temperature more than there are layers."""

    loss_kw: Annotated[Number, Shown("Heat lost", "kW")]
    shell_temp_c: Annotated[Number, Shown("Shell temperature", "°C")]
    shell_m2: Annotated[Number, Shown("Shell area", "m²")]
    transfer_w_m2k: Annotated[Number, Shown("Heat transfer from the shell", "W/m²K", 2)]
    faces_c: list[Number]


def _check_warmer(name: str, temp_c: Number, ambient_c: Number) -> None:
    checks.within("ambient temperature", ambient_c, -50, 100, "°C")
    checks.within(name, temp_c, -50, 2000, "°C")
    if checks.anywhere(temp_c < ambient_c):
        raise InputError(f"{name}: is below the ambient temperature, so no heat is lost.")


def wall_loss(wall: Wall, inside_c: Number, ambient_c: Number = 25.0) -> WallLoss:
    """The steady loss through the layers, with their inner face at `inside_c`."""
    _check_warmer("inside temperature", inside_c, ambient_c)
    if not wall.layers:
        raise InputError("conduction needs at least one layer. Without layers, give the shell's temperature.")
    return shell_loss(wall, wall.shell_c(inside_c, ambient_c), ambient_c)


def shell_loss(wall: Wall, shell_c: Number, ambient_c: Number = 25.0) -> WallLoss:
    """The loss from a measured shell temperature, and the temperatures in the wall that it implies."""
    _check_warmer("shell temperature", shell_c, ambient_c)
    watts = wall.loss_w(shell_c, ambient_c)
    faces = [shell_c + watts * behind for behind in accumulate(reversed(wall.resistances_k_w), initial=0.0)]
    return WallLoss(
        watts / 1000, shell_c, wall.shell_m2, wall.transfer_w_m2k(shell_c, ambient_c), faces[::-1]
    )


def ash_loss(
    ash_kg_h: Number, temp_c: Number, ambient_c: Number = 25.0, heat_capacity_kj_kgk: Number = ASH_KJ_KG_K
) -> Number:
    """kW that leave with hot ash."""
    checks.amount("ash", ash_kg_h, "kg/h")
    _check_warmer("ash temperature", temp_c, ambient_c)
    checks.within("heat capacity of the ash", heat_capacity_kj_kgk, 0.1, 5, "kJ/kgK")
    return ash_kg_h * heat_capacity_kj_kgk * (temp_c - ambient_c) / 3600
