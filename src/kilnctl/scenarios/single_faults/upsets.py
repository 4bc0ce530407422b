"""What follows a fault to expose it: a sensor stuck at a good value is right until the plant moves."""

from dataclasses import dataclass
from typing import Any

from kilnctl.config.model import Config
from kilnctl.plant.catalogue import EQUIPMENT, THERMOCOUPLES

_MORE_FEED = 1.4
_DRIER, _WETTER, _WETTEST = 10.0, 35.0, 90.0  # points of moisture
_BURNERS = ("kiln_burner", "afterburner_burner")
_KEEP_IT_HOT = {*THERMOCOUPLES, "kiln_temp", "lining", "gas_flow", "fuel_flow", *_BURNERS}.union(
    *(EQUIPMENT[burner] for burner in _BURNERS)
)
_HOLD_THE_PRESSURE = {"steam_pressure", "steam_vent", "steam_flow", "steam_export_flow"}
_COOL_THE_WATER = {"hot_water_supply_temp", "hot_water_return_temp", "water_cooler"}


@dataclass(frozen=True)
class Upset:
    name: str
    text: str
    events: tuple[dict[str, Any], ...]  # as in a scenario file, but for `at`
    minutes: int = 40  # of a whole run, from the fault

    def __str__(self) -> str:
        return self.name


def upset_for(part: str, config: Config) -> Upset:
    """One that calls on what this signal or equipment protects."""
    usual = config.plant.moisture
    if part in _KEEP_IT_HOT:
        wet = min(usual + _WETTER, _WETTEST)
        # The linings give up their heat for half an hour before a burner is needed.
        return Upset("wet waste", f"waste of {wet:g} % moisture", ({"waste": {"moisture": wet}},), 60)
    if part in _HOLD_THE_PRESSURE:
        return Upset("no steam taken", "the works take no steam", ({"steam_demand": 0},), 30)
    if part in _COOL_THE_WATER:
        return Upset("no heat taken", "the works take no heat", ({"steam_demand": 0},), 30)
    dry = max(0, round(usual - _DRIER))
    text, drier = f"waste of {dry:g} % moisture", {"waste": {"moisture": dry}}
    feed = min(round(config.control.feed_rate * _MORE_FEED), config.plant.capacity)
    if drives(config, "ram_forward_request") or drives(config, "screw_speed"):
        more = {"command": f"set feed_rate {feed:g}"}
        return Upset("more fire", f"{feed:g} kg/h asked for, and {text}", (drier, more))
    return Upset("more fire", text, (drier,))


def drives(config: Config, output: str) -> bool:
    """Whether kilnctl moves this output on this site, and not the PLC."""
    return config.control.mode == "full" and {"control_request", output} <= config.signals.keys()
