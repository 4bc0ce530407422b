"""All the loops of a site, run once a scan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kilnctl.config.loops import measured_definition
from kilnctl.config.model import Config
from kilnctl.controller.loops import settings
from kilnctl.controller.loops.air import SecondaryAir
from kilnctl.controller.loops.burners import BURNERS, Burners
from kilnctl.controller.loops.draught import Draught
from kilnctl.controller.loops.full import FullStrategy
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.next_charge import next_charge
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Demands, Situation, Stroke
from kilnctl.controller.loops.switching import switched
from kilnctl.controller.part import Absence, Part
from kilnctl.controller.temperatures import LOWER_TEMP
from kilnctl.vocabulary.memory import dump, fleeting, kept, restore
from kilnctl.vocabulary.messages import SavedText, say
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import LoopStatus, NextChargeStatus, SettingStatus

_BASELINE = Plan()
_AIR = "secondary_air_valve_1"
_SWITCHES = ("exhaust_fan_run", "air_fan_run", "kiln_burner_run", "afterburner_burner_run", "filter_pulse")
_PURGE_AIR = 50.0
_PRIMARY_RATE = 2.0  # per cent a second, which the secondary air and the fan can follow
_ABOVE_THE_BURNER_C = 60.0  # a kiln that is cooled no further than this needs no gas for it
_IDLE = 20.0  # per cent, from which a fan or an air valve starts gently
_BLIND_PULSE_S, _BLIND_PULSE_EVERY_S = 20.0, 900.0
_MATCHING = 0.002  # per cent of feedwater valve a second, for each kg/h not made up on the reference plant


@dataclass(slots=True)
class LoopsMemory:
    settings: dict[str, list[Any]] = kept("settings", dict)  # empty but while loading: the loops hold them
    blocks: dict[str, Any] = kept("parts", dict)  # likewise; each block says what a restart keeps of it
    applied: dict[str, float] = fleeting("applied", dict)
    in_control: bool = fleeting("in_control", False)  # in the last scan
    blind_filter_s: float = fleeting("blind_filter_s", 0.0)
    feed_allowed: float = fleeting("feed_allowed", 0.0)
    feed_limited_by: SavedText | None = fleeting("feed_limited_by", None)


def _percent(loop: Loop, outputs: Mapping[str, float]) -> float | None:
    value = outputs.get(loop.wiring.output)
    return 100 * value if value and loop.wiring.switches else value


class Loops(Part[LoopsMemory]):
    def __init__(self, config: Config) -> None:
        self._config, control, wiring = config, config.control, config.wiring
        self.loops = {
            name: Loop(name, control.loops[name], measured_definition(config, name).unit, wiring[name])
            for name in control.fitted(config)
        }
        self.choices = {"secondary_air.choice": str(control.secondary_air)}
        # A thermocouple that is stuck high must not chill the afterburner.
        self._measured = [
            (loop, LOWER_TEMP if measured == "afterburner_temp" else measured)
            for name, loop in self.loops.items()
            if (measured := control.measurement(name)) in config.definitions
        ]
        self._burners = Burners(config)
        wired = [loop.wiring.output for loop in self.loops.values()]
        self._outputs = dict.fromkeys(name for name in (*wired, *_SWITCHES) if name in config.signals)
        self._air = (
            SecondaryAir(config, self.loops["secondary_air"], self.loops["oxygen"]) if _AIR in wired else None
        )
        self._draught = Draught(self.loops["draught"]) if "draught" in self.loops else None
        self._make_gas_at_once = [f"{name}_run" for name in BURNERS if f"{name}_run" in wired]
        self._full = FullStrategy(config, self.loops) if control.strategy == "full" else None
        self._memory = LoopsMemory()

    @property
    def feed_allowed(self) -> float:
        """kg/h."""
        return self._memory.feed_allowed

    @property
    def feed_limited_by(self) -> str | None:
        return self._memory.feed_limited_by

    def next_charge(self, stroke: Stroke, kg_h: float) -> NextChargeStatus:
        return next_charge(stroke, kg_h, self._full)

    def step(self, now: Situation, dt: float) -> Demands:
        memory, readings = self._memory, now.readings
        for loop, name in self._measured:
            loop.measurement = readings[name].measured
        demands = Demands({}, now.feed_rate)
        plan = self._full.plan(now, demands, dt) if self._full else _BASELINE
        if not (now.in_control and memory.in_control):
            self._track()
        if len(memory.applied) < len(self._outputs):  # an unreadable output is left alone until it reads
            read = {name: value for name in self._outputs if (value := readings[name].good) is not None}
            for loop in self.loops.values():
                if loop.manual is not None and loop.wiring.output not in memory.applied:
                    loop.manual = _percent(loop, read) if loop.wiring.output in read else loop.manual
            memory.applied = read | memory.applied
        memory.in_control = now.in_control
        if now.in_control:
            memory.applied.update(self._drive(now, plan, dt))
            demands.outputs = memory.applied.copy()
            if _AIR in memory.applied and "secondary_air_valve_2" in readings:
                demands.outputs["secondary_air_valve_2"] = memory.applied[_AIR]
        for loop in self.loops.values():
            loop.output = _percent(loop, memory.applied)
        memory.feed_allowed = demands.fitting_rate or demands.feed_rate
        memory.feed_limited_by = demands.limited_by
        return demands

    def _track(self) -> None:
        """Forgets the outputs, so that they are read back from the PLC and taking over causes no bump."""
        self._memory.applied = {}
        self._burners.track()
        for loop in self.loops.values():
            loop.track()
        if self._air:
            self._air.track()

    def _drive(self, now: Situation, plan: Plan, dt: float) -> dict[str, float]:
        applied = self._memory.applied
        # Air that the exhaust fan does not take away blows the fire out through the seals.
        blowing = now.exhausting
        out = {}
        if "exhaust_fan_run" in self._outputs:
            out["exhaust_fan_run"] = 1.0
        if "air_fan_run" in self._outputs:
            out["air_fan_run"] = float(blowing)
        if self._air and _AIR in applied:
            if now.state == "purge" or not blowing:
                self._air.track()
                air, why = (_PURGE_AIR, "purge") if blowing else (_IDLE, say("no exhaust fan"))
                for name in ("secondary_air", "oxygen"):
                    out[_AIR] = self.loops[name].force(air, why, applied[_AIR], dt)
            else:
                choice = self.choices["secondary_air.choice"]
                out[_AIR] = self._air.demand(now.readings, choice, plan, applied[_AIR], dt)
        for name, loop in self.loops.items():
            output = loop.wiring.output
            if output == _AIR or output not in applied:
                continue
            was = applied[output]
            if loop.wiring.switches:
                out[output] = float(self._switch(loop, now, plan, bool(was)))
            elif not blowing and name in ("draught", "primary_air", "cooling"):
                out[output] = loop.force(_IDLE if name == "draught" else 0.0, say("no exhaust fan"), was, dt)
            elif name == "draught" and self._draught:
                share = 1.0
                if now.gate_in_use:
                    share = plan.gate_draught or self._config.control.charging_draught / 100
                ahead = plan.fan_per_air * out.get(_AIR, 0.0) + plan.fan
                for run in self._make_gas_at_once:
                    ahead += self._config.control.fan_per_burner * applied.get(run, 0.0)
                out[output] = self._draught.demand(loop.setpoint * share, was, ahead, now.permit, dt)
            elif name == "primary_air":
                out[output] = self._primary_air(loop, now, plan, was, dt)
            elif name in BURNERS:
                alight = bool(applied.get(f"{name}_run"))
                out[f"{name}_run"], out[output] = self._burners.demand(loop, now, plan, alight, was, dt)
            elif name == "feedwater":
                out[output] = self._feedwater(loop, now.readings, was, dt)
            elif name in ("urea", "sorbent", "sorbent_so2"):
                self._dose(loop, now, out, was, dt)
            else:
                out[output] = loop.demand(loop.setpoint, was, dt)
        if "filter_pulse" in applied:
            out["filter_pulse"] = float(self._pulse(now.readings["filter_dp"].good, dt))
        return out

    def _switch(self, loop: Loop, now: Situation, plan: Plan, on: bool) -> bool:
        if loop.name in BURNERS:
            return self._burners.switch(loop, now, plan, on)
        if not now.exhausting:
            return bool(loop.force(0.0, say("no exhaust fan"), 0.0, 0.0))
        return switched(loop, loop.setpoint, self._config.control.switching_band, on)

    def _primary_air(self, loop: Loop, now: Situation, plan: Plan, was: float, dt: float) -> float:
        if now.state in ("purge", "emergency"):
            return loop.force(_PURGE_AIR if now.state == "purge" else 0.0, now.state, was, dt)
        if (
            self._memory.applied.get("kiln_burner_run") and loop.manual is None
        ):  # air would only cool the flame
            return loop.force(loop.tuning.low, "kiln_burner", was, dt)
        lights_c = self.loops.get("kiln_burner", loop).setpoint
        cooler_c = plan.cool_kiln * max(0.0, loop.setpoint - lights_c - _ABOVE_THE_BURNER_C)
        air = loop.demand(loop.setpoint - cooler_c, was, dt)
        if loop.mode == "auto" and (plan.least_primary or plan.most_primary < 1):
            low, high, step = loop.tuning.low, loop.tuning.high, _PRIMARY_RATE * dt
            least, most = low + plan.least_primary * (high - low), low + plan.most_primary * (high - low)
            if air > most:
                return loop.force(max(most, was - step), say("room for a charge"), was, dt)
            if air < least:
                return loop.force(min(least, was + step), say("room for the fire"), was, dt)
        return air

    def _feedwater(self, loop: Loop, readings: Mapping[str, Reading], was: float, dt: float) -> float:
        valve = loop.demand(loop.setpoint, was, dt)
        if loop.mode == "hold" and "steam_flow" in readings and "feedwater_flow" in readings:
            steam, water = readings["steam_flow"].good, readings["feedwater_flow"].good
            if steam is not None and water is not None:
                loop.override = say("steam flow")
                return min(
                    max(was + _MATCHING / self._config.plant.size * (steam - water) * dt, loop.tuning.low),
                    loop.tuning.high,
                )
        return valve

    def _dose(self, loop: Loop, now: Situation, out: dict[str, float], was: float, dt: float) -> None:
        """Two loops may share a reagent; the larger demand wins."""
        output, first = loop.wiring.output, self.loops.get(loop.wiring.serves or "")
        if first:
            loop.manual = first.manual
        if loop.manual is None and now.state != "running" and now.readings["waste_burning"].good == 0:
            out[output] = loop.force(0.0, say("no waste"), was, dt)
            return
        dose = loop.demand(loop.setpoint, was, dt)
        if first and dose < out[output]:
            loop.override = first.name
            return
        if first and dose > out[output]:
            first.override = loop.name
        out[output] = dose

    def _pulse(self, drop_pa: float | None, dt: float) -> bool:
        if drop_pa is None:
            self._memory.blind_filter_s = (self._memory.blind_filter_s + dt) % _BLIND_PULSE_EVERY_S
            return self._memory.blind_filter_s > _BLIND_PULSE_EVERY_S - _BLIND_PULSE_S
        control = self._config.control
        return drop_pa > (control.pulse_to if self._memory.applied["filter_pulse"] else control.pulse_from)

    def settings(self) -> dict[str, SettingStatus]:
        return settings.offered(self._config, self.loops, self.choices)

    def set(self, name: str, value: float | str | None) -> str | None:
        """Changes a setting, or says why not."""
        return settings.change(self._config, self.loops, self.choices, name, value)

    def status(self) -> dict[str, LoopStatus]:
        return {name: loop.status() for name, loop in self.loops.items()}

    def _blocks(self) -> dict[str, object]:
        """All that has a memory of its own, by its stored key. A loop's PID block has the loop's name."""
        blocks = {name: loop.pid for name, loop in self.loops.items()} | self._burners.blocks
        if self._draught:
            blocks["fan"] = self._draught
        if self._air:
            blocks |= self._air.overrides | {"air supply": self._air.supply}
        return blocks | (self._full.blocks if self._full else {})

    def wake(self, absence: Absence) -> None:
        if self._full:
            self._full.fire.skip(max(0.0, absence.seconds))
            self._full.timing.skip(max(0.0, absence.seconds))

    def layout(self) -> dict[str, type]:
        return super().layout() | {f".parts.{key}": type(block) for key, block in self._blocks().items()}

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "settings": settings.changed(self._config, self.loops, self.choices),
            "parts": {key: dump(block) for key, block in self._blocks().items()},
        }

    def load(self, saved: object, restart: bool) -> None:
        super().load(saved, restart)
        memory = self._memory
        memory.applied = {name: value for name, value in memory.applied.items() if name in self._outputs}
        settings.change_again(self._config, self.loops, self.choices, memory.settings)
        for key, block in self._blocks().items():
            if key in memory.blocks:
                restore(block, memory.blocks[key], restart)
        memory.settings, memory.blocks = {}, {}
        for loop in self.loops.values():
            loop.output = _percent(loop, memory.applied)
            loop.mode = "auto" if memory.in_control else "tracking"
