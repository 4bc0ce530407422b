"""The control loops, and the outputs that simply follow a rule."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.pid import Pid
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import LoopStatus

_HANDSHAKE = ("heartbeat", "charge_permit", "control_request")
_OXYGEN_FLOOR = 1.0  # % above the interlock's limit, held even when the air follows temperature
_CHARGING_DRAUGHT = 0.6  # of the setpoint, to let in less false air through the gate
_LIGHT_AT_C, _OUT_AT_C = 10.0, 35.0  # above a burner's setpoint
_PULSE_FROM_PA, _PULSE_TO_PA = 1100.0, 700.0


@dataclass(frozen=True)
class Wiring:
    name: str
    label: str
    measurement: str
    output: str
    rises_with_measurement: bool


_WIRING = (
    Wiring("draught", "Draught", "kiln_draught", "exhaust_fan_demand", False),
    Wiring("primary_air", "Primary air", "kiln_temp", "primary_air_valve", True),
    Wiring("oxygen", "Secondary air, O2", "afterburner_o2", "secondary_air_valve_1", False),
    Wiring("secondary_air", "Secondary air, heat", "afterburner_temp", "secondary_air_valve_1", True),
    Wiring("kiln_burner", "Kiln burner", "kiln_temp", "kiln_burner_rate", False),
    Wiring("afterburner_burner", "Afterburner burner", "afterburner_temp", "afterburner_burner_rate", False),
    Wiring("cooling", "Cooling air", "boiler_inlet_temp", "cooling_air_fan", True),
    Wiring("steam_vent", "Steam vent", "steam_pressure", "steam_vent_valve", True),
    Wiring("feedwater", "Feedwater", "boiler_level", "feedwater_valve", False),
)


class Loop:
    def __init__(self, wiring: Wiring, config: Config) -> None:
        self.wiring = wiring
        self.tuning = config.control.loops[wiring.name]
        self.pid = Pid(self.tuning, wiring.rises_with_measurement)
        self.unit = config.roles[wiring.measurement].unit
        self.setpoint = self.tuning.setpoint
        self.measurement: float | None = None
        self.output: float | None = None
        self.mode = "tracking"
        self.override: str | None = None

    def status(self) -> LoopStatus:
        pid = self.pid
        return {
            "label": self.wiring.label,
            "mode": self.mode,
            "measurement": self.measurement,
            "setpoint": self.setpoint,
            "unit": self.unit,
            "output": self.output,
            "terms": {"p": pid.p, "i": pid.i, "d": pid.d, "feed_forward": pid.feed_forward},
            "override": self.override,
        }


class Loops:
    def __init__(self, config: Config) -> None:
        self._control = config.control
        self.loops = {
            wiring.name: Loop(wiring, config)
            for wiring in _WIRING
            if wiring.output in config.signals and wiring.measurement in config.roles
        }
        if "oxygen" in self.loops and config.control.secondary_air == "temperature":
            self.loops["oxygen"].setpoint = config.interlocks.low_oxygen.limit + _OXYGEN_FLOOR
        elif config.control.secondary_air == "oxygen":
            self.loops.pop("secondary_air", None)
        self._names = [n for n, s in config.signals.items() if s.direction == "out" and n not in _HANDSHAKE]
        self._applied: dict[str, float] = {}
        self._drum_s = 0.0

    def track(self, readings: Mapping[str, Reading]) -> None:
        """While the PLC has the loops: follow its outputs, so that taking over causes no bump."""
        self._applied = {name: value for name in self._names if (value := readings[name].good) is not None}
        for loop in self.loops.values():
            loop.pid.track()
            loop.mode, loop.override = "tracking", None
            loop.measurement = readings[loop.wiring.measurement].good
            loop.output = self._applied.get(loop.wiring.output)

    def outputs(self, readings: Mapping[str, Reading], gate_in_use: bool, dt: float) -> dict[str, float]:
        """An output that has no loop or rule here stays where the PLC left it."""
        applied = self._applied
        if len(applied) < len(self._names):  # one that was unreadable at the handover is taken once it reads
            applied = {n: value for n in self._names if (value := readings[n].good) is not None} | applied
        if draught := self.loops.get("draught"):
            draught.setpoint = draught.tuning.setpoint * (_CHARGING_DRAUGHT if gate_in_use else 1.0)
        demands: dict[str, tuple[float, str]] = {}
        for name, loop in self.loops.items():
            output = loop.wiring.output
            loop.measurement = readings[loop.wiring.measurement].good
            loop.mode = "hold" if loop.measurement is None or output not in applied else "auto"
            if output in applied:
                demand = loop.pid.demand(loop.measurement, loop.setpoint, applied[output], dt)
                if output not in demands or demand > demands[output][0]:  # the larger demand wins
                    demands[output] = demand, name
        out = applied | {output: demand for output, (demand, _) in demands.items()}
        self._apply_rules(out, readings, dt)
        for name, loop in self.loops.items():
            loop.output = out.get(loop.wiring.output)
            winner = demands.get(loop.wiring.output, (0.0, name))[1]
            loop.override = None if winner == name else winner
        self._applied = out
        return dict(out)

    def _apply_rules(self, out: dict[str, float], readings: Mapping[str, Reading], dt: float) -> None:
        for burner in ("kiln_burner", "afterburner_burner"):
            loop, run, rate = self.loops.get(burner), f"{burner}_run", f"{burner}_rate"
            if loop and loop.measurement is not None and rate in out:
                above = loop.measurement - loop.setpoint
                out[run] = float(
                    above < _LIGHT_AT_C or bool(out.get(run) and (above < _OUT_AT_C or out[rate] > 0))
                )
                out[rate] *= out[run]
        if "secondary_air_valve_2" in out and "secondary_air_valve_1" in out:
            out["secondary_air_valve_2"] = out["secondary_air_valve_1"]
        if "drum_run" in out:
            self._drum_s = (self._drum_s + dt) % (self._control.drum_rest + self._control.drum_turn)
            out["drum_run"] = float(self._drum_s >= self._control.drum_rest)
        if "filter_pulse" in out:
            drop = readings["filter_dp"].good
            out["filter_pulse"] = float(
                drop is not None and drop > (_PULSE_TO_PA if out["filter_pulse"] else _PULSE_FROM_PA)
            )
