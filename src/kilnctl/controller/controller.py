"""The controller as a function of its inputs. It reads no clock and does no I/O."""

from collections.abc import Mapping, Sequence
from typing import Any

from kilnctl.compliance.running import RunningAverages
from kilnctl.config.control import MAX_FEED_KG_H
from kilnctl.config.model import Config
from kilnctl.controller.afterburner import measure
from kilnctl.controller.charging import Charging
from kilnctl.controller.conditioning import Conditioning
from kilnctl.controller.interlocks import Facts
from kilnctl.controller.link import Link
from kilnctl.controller.loops.bank import Loops
from kilnctl.controller.loops.situation import Situation
from kilnctl.controller.permit import Permit
from kilnctl.controller.recording import Sampler
from kilnctl.controller.waste import Waste
from kilnctl.vocabulary.commands import LIFETIME_S, Answer, Command
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs, Step
from kilnctl.vocabulary.status import ControllerStatus
from kilnctl.vocabulary.times import format_time

_STATE_FORMAT = 1
_RESUME_WITHIN_S = 300.0
_HOT_C = 650.0
_FEEDING = ("weigher_fill", "ram_forward_request", "screw_speed")


class _Refused(Exception):
    pass


class Controller:
    def __init__(self, config: Config, *, shadow: bool = False) -> None:
        self._shadow = shadow
        self._config = config
        self._takes_loops = config.control.mode == "full" and "control_request" in config.signals
        self._conditioning = Conditioning(config)
        self._link = Link()
        self._permit = Permit(config)
        self._loops = Loops(config)
        self._charging = Charging(config)
        self._waste = Waste(config)
        self._sampler = Sampler(config, self._loops)
        self._averages = RunningAverages(config)
        self._state = "stopped"
        self._in_control = False
        self._time = 0.0
        self._events: list[Event] = []
        self._readings = dict.fromkeys(config.roles, Reading.stale("not read yet"))
        self._afterburner = measure(config, self._readings)

    def step(self, inputs: Inputs, commands: Sequence[Command], dt: float) -> Step:
        self._time, self._events = inputs.time, []
        permit, waste = self._permit, self._waste
        readings = self._readings = self._conditioning.apply(inputs.readings, dt)
        afterburner = self._afterburner = measure(self._config, readings)
        readings["afterburner_temp"] = afterburner.voted_temp
        readings["residence_time"] = afterburner.residence_time
        link_fault = self._link.fault(readings, permit.on, dt)
        waste.observe(readings, permit.on, dt, self._tell)
        answers = [self._answer(command) for command in commands]
        if self._state == "burn_out" and not waste.burning_for_s:
            self._enter("stopped")

        wants_loops = self._takes_loops and self._state != "stopped" and not link_fault
        self._hold_loops(wants_loops and readings["control_granted"].good == 1)
        facts = Facts(
            readings,
            afterburner,
            link_fault,
            self._charging.fault,
            breach.text if (breach := self._averages.breach()) else "",
            inputs.unrecorded_s,
        )
        ready = self._link.settled and self._in_control == self._takes_loops
        permit.update(facts, self._state == "running", ready, dt, self._tell)

        outputs = self._plant_outputs(readings, dt)
        outputs["charge_permit"] = float(permit.on)
        if "control_request" in readings:
            outputs["control_request"] = float(wants_loops)
        if (counter := readings["plc_counter"].good) is not None:
            outputs["heartbeat"] = counter

        readings["permit"] = Reading(float(permit.on))
        readings["waste_burning"] = Reading(float(waste.burning_for_s > 0))
        readings["waste_total"] = Reading(waste.total_kg) if waste.weighed else Reading.bad("no weigher")
        if record := self._sampler.sample(inputs.time, readings):
            self._averages.add(record)
        return Step(outputs, self._events, answers, record)

    def release(self, time: float) -> Step:
        """The last outputs before the controller exits: no permit, no feeding, and the loops with the PLC."""
        self._time, self._events = time, []
        if self._permit.on:
            self._tell(
                "permit", "off", "Charging stopped: kilnctl exits.", {"first_out": None, "blocked_by": []}
            )
        names = ("charge_permit", "control_request", *(_FEEDING if self._in_control else ()))
        self._permit.on = False
        self._hold_loops(False)
        return Step({name: 0.0 for name in names if name in self._config.signals}, self._events, [], None)

    def _plant_outputs(self, readings: Mapping[str, Reading], dt: float) -> dict[str, float]:
        # The loops can go on with one good thermocouple, though the vote cannot.
        if (median := self._afterburner.median_temp) is not None:
            readings = {**readings, "afterburner_temp": Reading(median)}
        readings = {**readings, "waste_burning": Reading(float(self._waste.burning_for_s > 0))}
        charging, control = self._charging, self._config.control
        now = Situation(readings, self._state, self._in_control, self._permit.on, charging.feed_rate, dict)
        now.gate_in_use = charging.gate_in_use
        outputs = self._loops.step(now, dt).outputs
        if not self._in_control:
            charging.track()
            return {}
        if "drum_run" in readings:
            outputs["drum_run"] = float(
                self._time % (control.drum_rest + control.drum_turn) >= control.drum_rest
            )
        return outputs | charging.outputs(readings, self._permit.on, dt)

    def _hold_loops(self, held: bool) -> None:
        if held != self._in_control:
            self._in_control = held
            subject, text = (
                ("granted", "kilnctl has the loops.") if held else ("returned", "The PLC has the loops.")
            )
            self._tell("handover", subject, text, {})

    def _enter(self, state: str) -> None:
        self._state = state
        self._tell("state", state, f"State: {state}.", {})

    def _tell(self, kind: str, subject: str, text: str, data: dict[str, Any]) -> None:
        self._events.append(Event(self._time, kind, subject, text, data=data))

    def _answer(self, command: Command) -> Answer:
        place = len(self._events)  # the command stands before what it caused
        try:
            answer = Answer(command.id, True, self._obey(command))
        except _Refused as refusal:
            answer = Answer(command.id, False, str(refusal))
        verdict = "accepted" if answer.accepted else "refused"
        text = f"Command {command.action[:40]!r} {verdict}: {answer.text}"
        data = {
            "target": command.target,
            "value": command.value,
            "accepted": answer.accepted,
            "reason": command.reason,
        }
        self._events.insert(place, Event(self._time, "command", command.action, text, command.who, data))
        return answer

    def _obey(self, command: Command) -> str:
        if not command.age <= LIFETIME_S:
            raise _Refused(f"it waited more than {LIFETIME_S:g} s and has expired. Give it again.")
        if command.action == "set":
            return self._set(command.target, command.value)
        if command.action == "start":
            if self._state != "running":
                self._prove_hot_plant()
                self._enter("running")
            return "running. The permit follows once everything has been healthy for the recovery time."
        if command.action == "stop":
            if self._state == "running":
                self._enter("burn_out" if self._waste.burning_for_s else "stopped")
            return "charging is stopped." + (
                " The waste is burning out." if self._state == "burn_out" else ""
            )
        if command.action == "reset":
            if cleared := self._permit.reset():
                return f"reset {', '.join(cleared)}."
            if self._permit.latched:
                raise _Refused(f"the cause of {', '.join(self._permit.latched)} is still there.")
            return "nothing needed a reset."
        raise _Refused("there is no such command. Use start, stop, reset or set.")

    def _set(self, setting: str, value: float | str | None) -> str:
        if setting != "feed_rate":
            raise _Refused("only feed_rate can be set while running. The rest is in plant.yaml.")
        if not isinstance(value, float | int) or not 0 <= value <= MAX_FEED_KG_H:
            raise _Refused(f"feed_rate takes a number from 0 to {MAX_FEED_KG_H:g} kg/h.")
        old, self._charging.feed_rate = self._charging.feed_rate, value
        return f"feed_rate changed from {old:g} to {value:g} kg/h."

    def _prove_hot_plant(self) -> None:
        readings = self._readings
        if readings["plc_counter"].good is None:
            raise _Refused(f"the PLC is not answering ({readings['plc_counter'].reason}).")
        if not self._takes_loops:
            return
        for name, what in (("exhaust_fan_running", "the exhaust fan"), ("kiln_draught", "the draught")):
            if name in readings and (readings[name].good or 0) <= 0:
                raise _Refused(f"{what} is not proven. Start the fan at the PLC first.")
        if (self._afterburner.median_temp or 0) < _HOT_C:
            raise _Refused(f"the afterburner is not proven above {_HOT_C:g} °C. Warm up at the PLC first.")

    def status(self) -> ControllerStatus:
        permit, roles = self._permit, self._config.roles
        next_step = permit.next_step() or ("" if permit.on else "The PLC must re-arm and grant the loops.")
        if self._state != "running" and "link" not in permit.blocked_by:
            next_step = "Give the command start."
        return {
            "time": format_time(self._time),
            "state": self._state,
            "in_control": self._in_control,
            "charge_permit": permit.on,
            "blocked_by": permit.blocked_by,
            "first_out": permit.first_out,
            "next_step": next_step,
            "permit_in_s": permit.left_s,
            "feed_rate": self._charging.feed_rate,
            "shadow": self._shadow,
            "feed_allowed": self._charging.feed_rate,
            "feed_limited_by": None,
            "last_charge_kg": None,
            "sequence": {
                "text": "",
                "elapsed_s": 0,
                "left_s": None,
                "target_temp": None,
                "burn_out_left_s": self._waste.burning_for_s,
                "shutdown_in_s": None,
                "drum": "resting",
            },
            "proofs": {},
            "alarms": [],
            "horn": False,
            "counters": {},
            "totals": {},
            "settings": {},
            "charging": self._charging.step,
            "legal": {
                each.name: {
                    "label": legal.label,
                    "value": legal.reading(self._afterburner).good,
                    "limit": legal.limit,
                    "returns_at": legal.limit + legal.margin,
                    "unit": legal.unit,
                }
                for each in permit.table
                if (legal := each.legal)
            },
            "interlocks": permit.status(),
            "emissions": self._averages.status(),
            "loops": self._loops.status(),
            "signals": {
                name: {
                    "value": None if each.measured is None else round(each.measured, 4),
                    "quality": each.quality.word,
                    "unit": roles[name].unit,
                    "reason": each.reason,
                }
                for name, each in self._readings.items()
            },
        }

    def save(self) -> dict[str, Any]:
        """What must survive a restart, as plain JSON."""
        return {
            "format": _STATE_FORMAT,
            "time": self._time,
            "state": self._state,
            "feed_rate": self._charging.feed_rate,
            "configured_feed_rate": self._config.control.feed_rate,
            "latched": dict(self._permit.latched),
            "first_out": self._permit.first_out,
            "burning_for_s": self._waste.burning_for_s,
            "waste_kg": self._waste.total_kg,
            "averages": self._averages.save(),
        }

    @classmethod
    def exact(cls, config: Config, saved: Mapping[str, Any], shadow: bool = False) -> "Controller":
        return cls.resume(config, saved, saved["time"], shadow)

    @classmethod
    def resume(
        cls, config: Config, saved: Mapping[str, Any], now: float, shadow: bool = False
    ) -> "Controller":
        """After a restart. Old state starts stopped, and unreadable state starts afresh."""
        self = cls(config, shadow=shadow)
        try:
            if saved["format"] != _STATE_FORMAT:
                return self
            away_s = now - saved["time"]
            if 0 <= away_s <= _RESUME_WITHIN_S:
                self._state = saved["state"]
            if saved["configured_feed_rate"] == config.control.feed_rate:  # else the file's change wins
                self._charging.feed_rate = float(saved["feed_rate"])
            known = {each.name for each in self._permit.table}
            self._permit.latched = {name: why for name, why in saved["latched"].items() if name in known}
            self._permit.first_out = saved["first_out"]
            self._waste.burning_for_s = max(0.0, saved["burning_for_s"] - max(0.0, away_s))
            self._waste.total_kg = float(saved["waste_kg"])
            self._averages = RunningAverages(config, saved["averages"])
        except (KeyError, TypeError, ValueError, AttributeError):
            return cls(config)
        return self
