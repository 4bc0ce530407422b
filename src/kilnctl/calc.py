"""kilnctl's public Python API: the engineering calculations. docs/reference/calculations.md describes them.

These names keep working from release to release. Every other module is internal.
"""

from kilnctl.combustion.balance import Balance, balance
from kilnctl.combustion.checks import CalculationWarning
from kilnctl.combustion.envelope import Bounds, Envelope, Fit, Zone, envelope, largest_feed
from kilnctl.combustion.fuel import WASTES, Fuel, Waste, analysed, blend, fuel
from kilnctl.combustion.furnace import Furnace, boltzmann_number, fouling_factor, furnace_exit, steady
from kilnctl.combustion.gases import gas_enthalpy
from kilnctl.combustion.limit import Limit, limit
from kilnctl.combustion.prefurnace import PreFurnace, Profile, excess_air_for, openness, pre_furnace
from kilnctl.combustion.r1 import r1
from kilnctl.combustion.recovery import BoilerHouse, Losses, Recovery, Savings, payback, recovery
from kilnctl.combustion.uncertainty import uncertainty
from kilnctl.combustion.wall import (
    AFTERBURNER_WALL,
    KILN_WALL,
    Layer,
    Wall,
    WallLoss,
    ash_loss,
    shell_loss,
    wall_loss,
)
from kilnctl.vocabulary.errors import InputError

__all__ = [
    "AFTERBURNER_WALL",
    "KILN_WALL",
    "WASTES",
    "Balance",
    "BoilerHouse",
    "Bounds",
    "CalculationWarning",
    "Envelope",
    "Fit",
    "Fuel",
    "Furnace",
    "InputError",
    "Layer",
    "Limit",
    "Losses",
    "PreFurnace",
    "Profile",
    "Recovery",
    "Savings",
    "Wall",
    "WallLoss",
    "Waste",
    "Zone",
    "analysed",
    "ash_loss",
    "balance",
    "blend",
    "boltzmann_number",
    "envelope",
    "excess_air_for",
    "fouling_factor",
    "fuel",
    "furnace_exit",
    "gas_enthalpy",
    "largest_feed",
    "limit",
    "openness",
    "payback",
    "pre_furnace",
    "r1",
    "recovery",
    "shell_loss",
    "steady",
    "uncertainty",
    "wall_loss",
]
