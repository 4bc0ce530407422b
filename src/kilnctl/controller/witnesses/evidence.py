"""The values that may bear witness, and what the balances need beside them."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.witnesses.balances import AIR_PER_GAS, PAST_S
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.readings import Reading, known

_RETURNED_S = 60.0  # an analyser still holds its test gas for a while after a calibration
_SAMPLED = ("stack_o2", "stack_h2o")  # likewise, these hold air after the stack has had no gas
_PROBE_LAG_S = 30.0  # more cooling air shows this late in a slow O2 probe after it
_PUFF_S = 10.0  # a kiln that is under pressure for longer loses gas through its seals
_LEAK = 0.07  # of the rated flow. The draught's setpoint is taken to draw in this much air.
_FAN_WORKS = 0.3  # of the flow that its demand implies
_OTHERS = ("gas_flow", "bypass_open", "kiln_draught", "flue_flow", "cooling_air_flow", "cooling_air_fan")
_WITH_A_PAST = ("kiln_lining_temp", "steam_pressure", "steam_flow", "boiler_heat")


@dataclass(slots=True)
class EvidenceMemory:
    away_s: dict[str, float] = kept("away_s", dict)  # until a returned signal is a witness again
    past: dict[str, float] = kept("past", dict)  # lagged by PAST_S, and the cooling air by a probe's lag
    puffing_s: float = kept("puffing_s", 0.0)


class Evidence:
    def __init__(self, config: Config, used: Iterable[str]) -> None:
        wanted = {*used, *_OTHERS, *filter(config.declares, ("cooling_air_fan_run", "fuel_flow"))}
        self._used = [name for name in config.signals if name in wanted]
        self._rule, rated = config.interlocks.short_residence, config.rated_flow
        suction = config.control.loops["draught"].setpoint
        self._constants = {"rated_flow": rated, "pa_per_flow": suction / (_LEAK * rated)}
        fuel, meter = config.plant.support_fuel, config.definitions.get("fuel_flow")
        self._gas_per_fuel = fuel.per(meter.unit if meter else "") * fuel.dry_flue_nm3 / AIR_PER_GAS

    def gather(
        self, memory: EvidenceMemory, readings: Mapping[str, Reading], suspects: Container[str], dt: float
    ) -> dict[str, float]:
        """Empty while the gas does not take its usual way: no balance holds then."""
        seen = dict(self._constants)
        for name in self._used:
            if (value := readings[name].good) is None:
                if name.startswith("stack_"):
                    memory.away_s[name] = _RETURNED_S
            elif (away_s := memory.away_s.pop(name, 0.0) - dt) > 0:
                memory.away_s[name] = away_s
            elif name not in suspects:
                seen[name] = value
        if "fuel_flow" in seen:  # as the natural gas that would make as much dry flue gas
            seen.setdefault("gas_flow", seen["fuel_flow"] * self._gas_per_fuel)
        if "cooling_air_fan_run" in seen:
            seen["cooling_air_fan"] = 100 * seen["cooling_air_fan_run"]
        if {"flue_flow", "boiler_inlet_temp", "boiler_outlet_temp"} <= seen.keys():
            seen["boiler_heat"] = seen["flue_flow"] * (seen["boiler_inlet_temp"] - seen["boiler_outlet_temp"])
        for name in _WITH_A_PAST:
            value = readings[name].good if name in readings else seen.get(name)
            was = memory.past.pop(name, value)
            if value is not None and was is not None:
                seen[f"past_{name}"] = memory.past[name] = was + (value - was) * dt / (PAST_S + dt)

        # Where the cooling air's meter and its fan disagree, each comparison takes the more lenient.
        cooling = seen.get("cooling_air_flow", None if "cooling_air_flow" in readings else 0.0)
        asked = seen.get("cooling_air_fan", 0.0) / 100 * self._rule.most_cooling_air
        seen["least_cooling"], seen["most_cooling"] = cooling or 0.0, max(cooling or 0.0, asked)
        was, seen["shown_cooling"] = memory.past.pop("cooling", cooling), 0.0
        if cooling is not None and was is not None:
            memory.past["cooling"] = late = was + (cooling - was) * dt / (_PROBE_LAG_S + dt)
            seen["shown_cooling"] = min(cooling, late)
        seen["fit_to_learn"] = cooling is not None and cooling >= _FAN_WORKS * asked
        memory.puffing_s = memory.puffing_s + dt if seen.get("kiln_draught", 0.0) < 0 else 0.0
        flow = known(readings, "flue_flow")
        if seen.get("bypass_open") or (flow is not None and flow < self._rule.least_flow):
            memory.away_s |= dict.fromkeys(_SAMPLED, _RETURNED_S)
            return {}
        return {} if memory.puffing_s >= _PUFF_S else seen
