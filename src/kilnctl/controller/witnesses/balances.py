"""What other signals say that a measurement should read.

Each function returns `(base, scale)`, and the estimate is `base + k · scale`. The physics is in the function
and holds on any plant; `k` is the site's own (a leak, a fan's size, a meter's error), and is learnt there.
A function raises KeyError when a signal that it needs cannot be believed.
"""

from collections.abc import Callable, Mapping

Seen = Mapping[str, float]
Terms = tuple[float, float]
Balance = Callable[[Seen], Terms]

O2_IN_AIR = 20.95
AMBIENT_C = 20.0
PAST_S = 300.0  # the lag of the values named past_SIGNAL
BAR_S = 30.0  # no boiler gains a bar faster, even with its steam shut off
_STEAM_PER_HEAT = 0.0006  # kg from a Nm³ of gas that cools by 1 °C
_DRY_SHARE = 0.8  # of the afterburner's gas. It only weighs the cooling air.
AIR_PER_GAS = 10.0  # Nm³ of dry flue gas from a Nm³ of natural gas, with its burner's own air
_MOST_WATER = 60.0  # per cent
_LINING_S = 7200.0  # a lining follows its gas at least this fast


def times(signal: str) -> Balance:
    return lambda seen: (0.0, seen[signal])


def same_as(signal: str) -> Balance:
    return lambda seen: (seen[signal], 0.0)


def by_dilution(seen: Seen) -> Terms:
    """The cooling air that would raise the O2 from the afterburner's to the boiler's."""
    before, after = O2_IN_AIR - seen["afterburner_o2"], O2_IN_AIR - seen["boiler_o2"]
    if min(before, after) < 2:
        raise KeyError("air dilutes air unseen")
    air_per_gas = _DRY_SHARE * (before / after - 1)
    return seen["flue_flow"] * air_per_gas / (1 + air_per_gas), seen["flue_flow"]


def _dilution(seen: Seen, cooling: str) -> float:
    if not (air := seen[cooling]):
        return 1.0
    return 1 + air / (_DRY_SHARE * max(seen["flue_flow"] - air, air))


def upstream_of(probe: str, cooling: str) -> Balance:
    """Air that is added spreads the O2 that is missing from the gas, and does not change its amount."""
    return lambda seen: (O2_IN_AIR, (seen[probe] - O2_IN_AIR) * _dilution(seen, cooling))


def downstream(seen: Seen) -> Terms:
    return O2_IN_AIR, (seen["afterburner_o2"] - O2_IN_AIR) / _dilution(seen, "least_cooling")


def beside(probe: str) -> Balance:
    return lambda seen: (O2_IN_AIR, seen[probe] - O2_IN_AIR)


def _blown(seen: Seen) -> float:
    return seen["primary_air_flow"] + seen["secondary_air_flow"] + seen["cooling_air_flow"]


def _dry_in(seen: Seen) -> float:
    return _blown(seen) + AIR_PER_GAS * seen.get("gas_flow", 0.0)


def _dry(seen: Seen) -> float:
    return 1 - min(seen["stack_h2o"], _MOST_WATER) / 100


def by_air(seen: Seen) -> Terms:
    """Burning hardly changes the volume of dry gas. `k` is the air that leaks in, at the usual draught."""
    return _dry_in(seen) / _dry(seen), seen["rated_flow"] / _dry(seen)


def rest_of_the_air(signal: str) -> Balance:
    """The same balance, solved for one of its air flows."""
    return lambda seen: (seen["flue_flow"] * _dry(seen) - _dry_in(seen) + seen[signal], seen["rated_flow"])


def by_dry_gas(seen: Seen) -> Terms:
    """Under suction more gas leaves than is blown in. Under pressure some is missing."""
    return (seen["flue_flow"] * _dry(seen) - _dry_in(seen)) * seen["pa_per_flow"], 1.0


def by_wet_gas(seen: Seen) -> Terms:
    """Coarser, but it rests on neither the water analyser nor the gas meter."""
    return (seen["flue_flow"] * _DRY_SHARE - _blown(seen)) * seen["pa_per_flow"], 1.0


def by_lining(seen: Seen) -> Terms:
    """A lining that is not warming up is at least as hot as the gas, less the wall's loss."""
    risen = seen["kiln_lining_temp"] - seen["past_kiln_lining_temp"]
    return seen["kiln_lining_temp"] + _LINING_S / PAST_S * max(risen, 0.0), 0.0


def by_shell(seen: Seen) -> Terms:
    return AMBIENT_C, seen["kiln_shell_temp"] - AMBIENT_C


def by_boiler_inlet(seen: Seen) -> Terms:
    """The gas before the boiler, without its cooling air."""
    if not (air := seen["least_cooling"]):
        return AMBIENT_C, seen["boiler_inlet_temp"] - AMBIENT_C
    flow = seen["flue_flow"]
    return AMBIENT_C, (seen["boiler_inlet_temp"] - AMBIENT_C) * flow / max(flow - _DRY_SHARE * air, air)


def by_heat_kept(seen: Seen) -> Terms:
    """Pressure rises only on heat that does not leave as steam. This is the most that it can have gained."""
    if (raised := _STEAM_PER_HEAT * seen["past_boiler_heat"]) <= 0 or "steam_flow" not in seen:
        raise KeyError("no heat")
    most_bar = PAST_S / BAR_S
    return seen["past_steam_pressure"] + most_bar, -most_bar * seen["past_steam_flow"] / raised
