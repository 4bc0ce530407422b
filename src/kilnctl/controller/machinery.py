"""Whether the drum turns and the air flows when they are told to, whoever tells them."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.cross_checks import AIR_FAN
from kilnctl.config.model import Config
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import Duration, say
from kilnctl.vocabulary.readings import Reading, known

_ANSWER_S = 10.0  # a drum or a valve that is told to move has this long
_COASTING_S = 60.0
_LONGEST_REST_S = 3600.0  # beyond the site's own, since the PLC may keep another rhythm
_OPEN, _ASKED, _SHUT = 40.0, 15.0, 3.0  # per cent of a valve
_NO_FLOW = 0.01  # of the flow's range
_BLOWN = 0.15  # of the rated flow, through a wide open valve. The draught alone draws in less.
# By air supply: its demand, its valves' positions, and its flow.
_AIR = {
    "primary": ("primary_air_valve", ("primary_air_position",), "primary_air_flow"),
    "secondary": (
        "secondary_air_valve_1",
        ("secondary_air_position_1", "secondary_air_position_2"),
        "secondary_air_flow",
    ),
}
_STAYS_SHUT = {
    "primary": say("The primary air is asked for, and stays shut"),
    "secondary": say("The secondary air is asked for, and stays shut"),
    "fan": say("The air fan is said to run, but the air flows show no fan"),
}


@dataclass(slots=True)
class MachineryMemory:
    # The drum was told to turn, over one turn or several, and did not.
    unanswered_s: float = kept("unanswered_s", 0.0)
    unasked_s: float = kept("unasked_s", 0.0)  # it shows as turning, and is not told to
    at_rest_s: float = kept("at_rest_s", 0.0)
    shut_s: dict[str, float] = kept("shut_s", dict)  # by air supply or "fan", while it is asked for


def fan_witnesses(config: Config) -> dict[str, str]:
    """The flows that can contradict `air_fan_running`, each with its valve."""
    if AIR_FAN in config.cross_checks:
        return {}
    return {flow: demand for demand, _, flow in _AIR.values() if {flow, demand} <= config.signals.keys()}


class Machinery(Part[MachineryMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = MachineryMemory()
        self._longest_rest_s = _LONGEST_REST_S + config.control.drum_rest
        definitions = config.definitions
        self._air = [
            (
                supply,
                demand,
                [(name, _SHUT) for name in positions if name in definitions]
                + ([(flow, _NO_FLOW * definitions[flow].range[1])] if flow in definitions else []),
            )
            for supply, (demand, positions, flow) in _AIR.items()
            if demand in definitions
        ]
        self._flows = fan_witnesses(config)
        self._blown_nm3_h = _BLOWN * config.rated_flow

    def watch(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Not in an emergency, when the PLC stops things over kilnctl's head."""
        memory = self._memory
        if (turning := known(readings, "drum_turning")) is not None:
            asked = known(readings, "drum_run")
            memory.at_rest_s = 0.0 if turning else memory.at_rest_s + dt
            memory.unanswered_s = 0.0 if turning else memory.unanswered_s + dt * (asked == 1)
            memory.unasked_s = memory.unasked_s + dt * (asked == 0) if turning else 0.0
        for supply, demand, signs in self._air:
            shut = [value < least for name, least in signs if (value := readings[name].good) is not None]
            if not all(shut):
                memory.shut_s.pop(supply, None)
            elif shut and (readings[demand].good or 0.0) >= _ASKED:
                memory.shut_s[supply] = memory.shut_s.get(supply, 0.0) + dt
        self._watch_fan(readings, dt)

    def _watch_fan(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Any one flow bears the fan's contact out."""
        shut_s, asked, flowing = self._memory.shut_s, False, False
        for flow, demand in self._flows.items():
            value, opening = readings[flow].good, readings[demand].good
            if value is not None and opening is not None:
                asked |= opening >= _OPEN
                flowing |= value >= self._blown_nm3_h * max(opening, _ASKED) / 100
        if flowing or known(readings, "air_fan_running") != 1:
            shut_s.pop("fan", None)
        elif asked:
            shut_s["fan"] = shut_s.get("fan", 0.0) + dt

    def air_fault(self, supply: str) -> str:
        shut = self._memory.shut_s.get(supply, 0.0) >= _ANSWER_S
        return _STAYS_SHUT[supply] if shut else ""

    @property
    def drum_fault(self) -> str:
        memory = self._memory
        if memory.unanswered_s >= _ANSWER_S:
            return say("The drum is told to turn, and does not")
        if memory.unasked_s >= _COASTING_S:
            return say("The drum is seen to turn while it is told to rest")
        if memory.at_rest_s >= self._longest_rest_s:
            return say("The drum has not turned for {time}", time=Duration(self._longest_rest_s))
        return ""
