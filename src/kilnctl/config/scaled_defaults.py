"""The defaults that follow a plant's size or its limits of temperature. A key that is given stands."""

from collections.abc import Iterator
from typing import Any

from kilnctl.config.alarms import PROCESS
from kilnctl.config.control import Control
from kilnctl.config.engineering import Engineering
from kilnctl.config.interlocks import Interlocks
from kilnctl.config.loops import LOOPS
from kilnctl.config.plant import CAPACITIES, REFERENCE_KG_H, Plant

_SECTIONS = {"plant": Plant, "control": Control, "interlocks": Interlocks, "engineering": Engineering}
# In proportion to `plant.capacity`.
BY_SIZE = (
    "plant.steam_demand",
    "interlocks.short_residence.least_flow",
    "interlocks.short_residence.most_cooling_air",
    "interlocks.feeder.heaviest",
    "control.feed_rate",
    "control.charge",
    "control.screw_capacity",
    "control.least_flow",
    "control.full.air_capacity",
    "engineering.electricity",
    "engineering.lining_capacity",
    "engineering.most_feed",
    "engineering.boiler.least_enthalpy",
    "engineering.boiler.rated_flow",
)
_BURNER, _AIR = "control.loops.afterburner_burner.setpoint", "control.loops.secondary_air.setpoint"
_ALARM = "alarms.process.afterburner_hot"


def with_scaled_defaults(data: dict[str, Any]) -> dict[str, Any]:
    """What is not a number, or not a section, is left for the model to refuse."""
    for key, value in (*_by_size(data), *_by_temperature(data), *_by_hot_water(data)):
        data = _with_default(data, key.split("."), float(f"{value:.4g}"))
    return data


def _reference_value(key: str) -> float:
    section, *path = key.split(".")
    value: Any = _SECTIONS[section]()
    for name in path:
        value = getattr(value, name)
    return float(value)


def _by_size(data: dict[str, Any]) -> Iterator[tuple[str, float]]:
    capacity = _given(data, "plant.capacity", REFERENCE_KG_H)
    if capacity != REFERENCE_KG_H and CAPACITIES[0] <= capacity <= CAPACITIES[1]:
        yield from ((key, _reference_value(key) * capacity / REFERENCE_KG_H) for key in BY_SIZE)


def _by_temperature(data: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """The burner stays as far above the limit. The rest keep their places between it and over-temperature.

    That trip itself never moves: only the site knows what its lining bears.
    """
    rules = Interlocks()
    usual, usual_top = rules.low_temperature, rules.over_temperature.limit
    limit = _given(data, "interlocks.low_temperature.limit", usual.limit)
    margin = _given(data, "interlocks.low_temperature.margin", usual.margin)
    top = _given(data, "interlocks.over_temperature.limit", usual_top)
    if not usual.limit < limit < top < 1e4 or not 0 <= margin < top:
        return
    share, alarm = (top - limit) / (usual_top - usual.limit), PROCESS["afterburner_hot"]
    yield _BURNER, LOOPS["afterburner_burner"]["setpoint"] + limit + margin - usual.limit - usual.margin
    yield _AIR, limit + share * (LOOPS["secondary_air"]["setpoint"] - usual.limit)
    yield f"{_ALARM}.above", limit + share * (alarm["above"] - usual.limit)
    yield f"{_ALARM}.deadband", share * alarm["deadband"]


def _by_hot_water(data: dict[str, Any]) -> Iterator[tuple[str, float]]:
    usual = Interlocks().boiler.water_temperature
    if 0 < abs(shift := _given(data, "interlocks.boiler.water_temperature", usual) - usual) < 1e4:
        yield "control.loops.hot_water.setpoint", LOOPS["hot_water"]["setpoint"] + shift
        yield "alarms.process.hot_water_hot.above", PROCESS["hot_water_hot"]["above"] + shift


def _given(data: Any, key: str, otherwise: float) -> float:
    try:
        for name in key.split("."):
            data = data[name]
        return float(data)
    except (KeyError, TypeError, ValueError, OverflowError):
        return otherwise


def _with_default(data: Any, path: list[str], value: float) -> Any:
    if data is not None and not isinstance(data, dict):
        return data
    data, (name, *rest) = data or {}, path
    return {**data, name: _with_default(data.get(name), rest, value)} if rest else {name: value, **data}
