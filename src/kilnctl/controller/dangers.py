"""How much of the plant an emergency stops, judged with a second witness where the site has one."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from kilnctl.controller.temperatures import LOWER_TEMP
from kilnctl.vocabulary.readings import Reading, known

_FAN_TURNS = 5.0  # per cent of its speed
_NEARLY_AS_HOT_C = 100.0


class Danger(IntEnum):
    NONE = 0
    KILN = 1  # the feeder, the drum, the kiln's burner and its air stop
    FIRE = 2  # firing is itself the danger, so the afterburner's burner stops too


def of_firing(readings: Mapping[str, Reading]) -> Danger:
    return Danger.FIRE


class HotWater(NamedTuple):
    most_c: float
    least_bar: float
    least_m3_h: float


def of_hot_water(limits: HotWater, readings: Mapping[str, Reading]) -> Danger:
    """The pump's contact and the flow are each other's witness."""
    temp, bar = known(readings, "hot_water_supply_temp"), known(readings, "hot_water_pressure")
    if (temp is not None and temp > limits.most_c) or (bar is not None and bar < limits.least_bar):
        return Danger.FIRE
    flow = known(readings, "hot_water_flow")
    circulates = known(readings, "hot_water_pump_running") == 1 or (
        flow is not None and flow >= limits.least_m3_h
    )
    return Danger.NONE if circulates else Danger.FIRE


def fan_seen_running(readings: Mapping[str, Reading], least_draught: float) -> bool:
    """Whether anything but its contact shows the exhaust fan to run."""
    if known(readings, "bypass_open") == 1:  # the emergency stack draws too
        return False
    if (speed := known(readings, "exhaust_fan_speed")) is not None:
        return speed >= max(_FAN_TURNS, (known(readings, "exhaust_fan_demand") or 0.0) / 2)
    draught = known(readings, "kiln_draught")
    return draught is not None and draught >= least_draught


def of_stopped_fan(least_draught: float, readings: Mapping[str, Reading]) -> Danger:
    return Danger.NONE if fan_seen_running(readings, least_draught) else Danger.FIRE


def of_overheating(limit_c: float, readings: Mapping[str, Reading]) -> Danger:
    upper, lower = known(readings, "afterburner_temp"), known(readings, LOWER_TEMP)
    if upper is not None and lower is not None and upper > limit_c and lower > limit_c - _NEARLY_AS_HOT_C:
        return Danger.FIRE
    kiln = known(readings, "kiln_temp")
    return Danger.KILN if kiln is not None and kiln > limit_c else Danger.NONE
