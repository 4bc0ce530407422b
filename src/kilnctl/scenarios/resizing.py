"""The library is written for the reference plant. On another, its weights and flows follow the site."""

from typing import Any

from kilnctl.combustion.support_fuels import FUELS
from kilnctl.config.model import Config
from kilnctl.plant.catalogue import CATALOGUE, GAS_FLOWS

_BY_SIZE = ("Nm³/h", "kg/h", "kg")
_METRICS = ("waste_kg", "gas_nm3", "steam_kg", "kg_charged_out_of_limits")
_FEED = "set feed_rate "
_USUAL_CHARGE_KG = 40.0


def resized(script: dict[str, Any], config: Config) -> dict[str, Any]:
    """`script` is a valid scenario file's content."""
    size = config.plant.size
    return _times(script, size, "feed") | {
        "events": [_event(each, config) for each in script.get("events") or ()],
        "expect": [_expectation(each, config) for each in script.get("expect") or ()],
    }


def _times(keys: dict[str, Any], factor: float, *names: str) -> dict[str, Any]:
    return keys | {name: float(f"{keys[name] * factor:.6g}") for name in names if keys.get(name) is not None}


def _goes_with_size(signal: str | None) -> bool:
    return signal in CATALOGUE and CATALOGUE[signal].unit in _BY_SIZE


def _event(event: dict[str, Any], config: Config) -> dict[str, Any]:
    size, command, fault = config.plant.size, event.get("command", ""), event.get("fault", {})
    if command.startswith(_FEED):
        return event | {"command": f"{_FEED}{float(command.removeprefix(_FEED)) * size:g}"}
    if _goes_with_size(signal := fault.get("signal")):
        if signal in GAS_FLOWS and signal in config.signals and (by := config.signals[signal].conversion):
            size /= by.m3_h or 1.0  # as if the duct were cold
        return event | {"fault": _times(fault, size, "value")}
    return _times(event, size, "steam_demand")


def _expectation(wish: dict[str, Any], config: Config) -> dict[str, Any]:
    factor, fuel = config.plant.size, config.plant.support_fuel
    if wish.get("signal") == "gas_flow" and config.plant.fuel != "natural-gas":
        unit = config.definitions["fuel_flow"].unit if config.declares("fuel_flow") else "kg/h"
        wish = wish | {"signal": "fuel_flow"}
        factor *= FUELS["natural-gas"].mj / fuel.mj / fuel.per(unit)
    elif wish.get("metric") == "kg_charged_out_of_limits" and factor != 1:  # it allows for one charge
        factor = config.control.charge / _USUAL_CHARGE_KG
    elif not _goes_with_size(wish.get("signal")) and wish.get("metric") not in _METRICS:
        return wish
    return _times(wish, factor, "at_least", "at_most")
