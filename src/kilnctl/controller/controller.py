"""The controller as a function of its inputs. It reads no clock and does no I/O."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from kilnctl.compliance.calibration import Dated
from kilnctl.config.model import Config
from kilnctl.controller import view
from kilnctl.controller.alarms.causes import causes
from kilnctl.controller.charging import FEEDING_OUTPUTS
from kilnctl.controller.checks import Facts, Fault, found
from kilnctl.controller.commands import answer
from kilnctl.controller.conditioning import WATCHDOG_S
from kilnctl.controller.dangers import Danger
from kilnctl.controller.driving import drive
from kilnctl.controller.parts import Parts
from kilnctl.controller.temperatures import LOWER_TEMP, STAND_IN_TEMP, VOTED_TEMP
from kilnctl.plant.afterburner import NOT_MEASURED, measure
from kilnctl.plant.catalogue import VOTED_O2
from kilnctl.plant.conditions import LEGAL
from kilnctl.plant.conversions import converted
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs, Step
from kilnctl.vocabulary.status import ControllerStatus

_LONGEST_STEP_S = 5.0  # a longer stall is not counted as purging, ramping or burning out
_BEGINNINGS = ("stopped", "purge", "warm_up", "running")
_CONTACT = (Reading(0.0), Reading(1.0))
_NO_WEIGHER = Reading.bad(say("no weigher"))


class Controller:
    def __init__(self, config: Config, *, shadow: bool = False) -> None:
        """In `shadow` mode the outputs say what would be written, and are not expected to read back."""
        self._parts = Parts(config, shadow)
        self._chamber, self._votes_on_o2 = config.chamber, config.votes_on_o2
        self._unmeasured = {} if "flue_flow" in config.signals else {"flue_flow": NOT_MEASURED}
        self._unrecorded_at_most_s = config.interlocks.unrecorded

    @classmethod
    def resume(cls, config: Config, saved: Mapping[str, Any], now: float, shadow: bool = False) -> Self:
        """After a restart. From old or damaged state it starts stopped, and keeps what it can."""
        self = cls(config, shadow=shadow)
        self._parts.load(saved, now)
        return self

    @classmethod
    def exact(cls, config: Config, saved: Mapping[str, Any], shadow: bool = False) -> Self:
        """Continues as the saved controller would have: for a replay, or with a changed plant.yaml."""
        self = cls(config, shadow=shadow)
        self._parts.load(saved, None)
        return self

    def save(self) -> dict[str, Any]:
        """Everything that it remembers, as plain JSON."""
        return self._parts.save()

    def status(self, signals: bool = True) -> ControllerStatus:
        return view.status(self._parts, signals)

    @property
    def readings(self) -> Mapping[str, Reading]:
        """The signals of the status."""
        return self._parts.readings

    @property
    def calibrations(self) -> list[Dated]:
        return self._parts.averages.calibrations

    def calibrate(self, records: list[Dated]) -> None:
        """Between scans: the QAL2 and AST records that stand, which it remembers across a restart."""
        self._parts.averages.calibrate(records)

    def step(self, inputs: Inputs, commands: Sequence[Command], dt: float) -> Step:
        parts = self._parts
        stepped = inputs.time - parts.journal.time - dt > WATCHDOG_S  # the wall clock was set forward
        parts.journal.begin(inputs.time)
        stalled = not 0 <= dt <= WATCHDOG_S
        dt = min(dt, _LONGEST_STEP_S) if dt >= 0 else 0.0

        readings = self._read(inputs.readings, dt)
        link_fault = parts.link.fault(readings, parts.conditioning.still_s, stalled, dt)
        parts.waste.burn(readings, parts.sequence.state == "emergency", dt)
        self._judge(readings, link_fault, inputs.unrecorded_s, dt)
        answers = [answer(parts, command) for command in commands]
        self._advance(readings, dt)

        self._decide(readings, dt)
        self._derive(readings, dt)
        outputs = drive(parts, readings, dt)
        if parts.logic.drives:
            outputs = self._drive_own(dt) | outputs
        if (passed_s := parts.alarms.due(dt)) is not None:
            parts.alarms.update(causes(parts, inputs.conditions, passed_s), passed_s)
        outputs |= self._handshake(readings)
        if not parts.shadow:
            parts.link.wrote(outputs)
        if record := parts.sampler.sample(inputs.time, parts.readings):
            parts.averages.add(record, stepped)
        return Step(outputs, parts.journal.events, answers, record)

    def release(self, time: float) -> Step:
        """The last outputs before the controller exits: no permit, no feeding, and the loops with the PLC."""
        parts = self._parts
        parts.journal.begin(time)
        names = ("charge_permit", "control_request", *(FEEDING_OUTPUTS if parts.handover.in_control else ()))
        parts.permit.withdraw(say("kilnctl exits"))
        parts.handover.give_back()
        outputs = {} if parts.shadow else parts.logic.fallbacks()
        outputs |= {name: 0.0 for name in names if name in parts.config.signals}
        return Step(outputs, parts.journal.events, [], None)

    def _read(self, raw: Mapping[str, Reading], dt: float) -> dict[str, Reading]:
        """Keeps the readings as they are recorded, and returns them as control uses them.

        They differ in `afterburner_temp`: the loops can go on with one good thermocouple; the vote cannot.
        And control has its O2 dry and voted, and its gas flows in Nm³/h.
        """
        parts = self._parts
        readings = parts.readings = parts.conditioning.apply(raw, dt)
        parts.gas_checks.watch(raw, readings, dt)
        parts.maintenance.withhold(readings, parts.averages, parts.waste.burning, dt)
        for name, suspicion in parts.witnesses.examine(readings, parts.waste.burning, dt).items():
            if readings[name].measured is not None:
                readings[name] = Reading.bad(say("suspect: {text}", text=suspicion.text), readings[name].age)
        conversions = self._chamber.conversions
        used = converted(conversions, readings) if conversions else readings.copy()
        voted, median, lower, residence, o2 = measure(self._chamber, used)
        readings["residence_time"], readings["afterburner_temp"] = residence, voted
        if self._votes_on_o2:
            readings[VOTED_O2] = used[VOTED_O2] = o2
        if parts.witnesses.heat_disproved:
            parts.sequence.forbid_fire()
            parts.waste.doubt()
        implied = parts.witnesses.afterburner_by_inlet(used) if lower.good is None else None
        used |= {
            **self._unmeasured,
            "residence_time": residence,
            "afterburner_temp": median,
            LOWER_TEMP: lower,
            STAND_IN_TEMP: lower if implied is None else Reading(implied),
            VOTED_TEMP: voted,
            "afterburner_o2": o2,
        }
        if "plc_counter" not in parts.config.signals:  # its stand-in is neither shown nor recorded
            del readings["plc_counter"]
        return used

    def _judge(
        self, readings: Mapping[str, Reading], link_fault: Fault | None, unrecorded_s: float, dt: float
    ) -> None:
        parts = self._parts
        breach = parts.averages.breach()
        recorded = unrecorded_s <= self._unrecorded_at_most_s
        machinery, permit, state = parts.machinery, parts.permit, parts.sequence.state
        if not permit.danger:
            machinery.watch(readings, dt)
        inherited = parts.holds.inherited(readings, parts.link.settled)
        if inherited and inherited > permit.emergency and not parts.shadow:
            permit.declare_emergency(
                "link", say("The PLC holds an emergency from while kilnctl was away"), inherited
            )
        reported = {
            "link": link_fault,
            "configuration": parts.unsafe,
            "primary_air": found(machinery.air_fault("primary")),
            "secondary_air": found(machinery.air_fault("secondary")),
            "air_fan": found(machinery.air_fault("fan")),
            "drum": found(machinery.drum_fault),
            "feeder": parts.charging.fault,
            "emissions": found(breach.text if breach else ""),
            "recording": found("" if recorded else say("Nothing can be recorded")),
        }
        facts = Facts(readings, reported)
        if parts.logic.fitted:
            parts.readings |= self._derived()  # as the last scan left them
            facts.own = parts.logic.judge(parts.readings, dt)
        parts.proof.watch(readings, dt)
        fire = parts.waste.burning or (parts.drives and state not in ("stopped", "purge"))
        permit.judge(facts, state, fire, parts.proof.forced, dt)

    def _advance(self, readings: Mapping[str, Reading], dt: float) -> None:
        parts = self._parts
        permit, sequence = parts.permit, parts.sequence
        was, clear = sequence.state, parts.handover.in_control and permit.danger < Danger.FIRE
        blocked = [] if permit.on else permit.blocked_by
        # A day's mean can take many hours to come back by itself, and nobody can mend it.
        waiting = (
            blocked == ["emissions"] and (breach := parts.averages.breach()) and breach.returns == "by_itself"
        )
        sequence.advance(
            readings,
            parts.waste.burning,
            bool(permit.emergencies),
            clear,
            "combustion_air" not in permit.faults,
            bool(blocked) and not waiting,
            dt,
        )
        if sequence.state == "stopped" != was and parts.drives:
            permit.rest()
        elif sequence.state != was and was != "emergency" and sequence.state in _BEGINNINGS:
            permit.forget_first_cause()

    def _decide(self, readings: Mapping[str, Reading], dt: float) -> None:
        """Who has the loops, and then the permit."""
        parts = self._parts
        state, settled = parts.sequence.state, parts.link.settled
        parts.handover.follow(parts.drives and state != "stopped" and settled, readings, dt)
        parts.permit.decide(state == "running", settled and parts.handover.in_control == parts.drives, dt)

    def _derive(self, readings: dict[str, Reading], dt: float) -> None:
        parts = self._parts
        waste, permit = parts.waste, parts.permit
        legal = permit.are_met(LEGAL, parts.proof.forced)
        waste.observe(readings, parts.charging.feeding, permit.on, legal, dt)
        derived = self._derived()
        readings |= derived
        parts.readings |= derived

    def _derived(self) -> dict[str, Reading]:
        waste = self._parts.waste
        return {
            "permit": _CONTACT[self._parts.permit.on],
            "waste_burning": _CONTACT[waste.burning],
            "waste_total": Reading(waste.total_kg) if waste.weighed else _NO_WEIGHER,
        }

    def _drive_own(self, dt: float) -> dict[str, float]:
        parts = self._parts
        if parts.shadow:
            parts.logic.watch(parts.readings)
            return {}
        may_feed = {"waste": parts.permit.on, "fuel": not parts.permit.danger}
        return parts.logic.drive(parts.readings, may_feed, dt)

    def _handshake(self, readings: Mapping[str, Reading]) -> dict[str, float]:
        parts = self._parts
        outputs = {"charge_permit": float(parts.permit.on)}
        if "control_request" in readings:
            outputs["control_request"] = float(parts.handover.requesting)
        pressed = "emergency_stop" in parts.permit.emergencies
        outputs |= parts.holds.outputs(readings, parts.permit.emergency, pressed)
        if "horn" in readings:
            outputs["horn"] = float(parts.alarms.horn)
        if "heartbeat" in readings and (counter := parts.link.echo(readings["plc_counter"].good)) is not None:
            outputs["heartbeat"] = counter
        return outputs
