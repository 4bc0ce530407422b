"""The controller's status document."""

from kilnctl.controller.charging import STEP_LABELS
from kilnctl.controller.commands import settings
from kilnctl.controller.dangers import Danger
from kilnctl.controller.drum import DRUM_LABELS
from kilnctl.controller.interlocks import Interlock
from kilnctl.controller.parts import Parts
from kilnctl.plant.catalogue import VOTED_O2, Definition
from kilnctl.plant.conditions import LEGAL, OXYGEN, unmeasured_label
from kilnctl.vocabulary.messages import say, with_full_stop
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import (
    ControllerStatus,
    InterlockStatus,
    LegalStatus,
    SequenceStatus,
    SignalStatus,
)
from kilnctl.vocabulary.times import format_time


def status(parts: Parts, signals: bool) -> ControllerStatus:
    permit, definitions = parts.permit, parts.config.definitions
    blocked = permit.blocked_by
    interlocks = {name: _interlock(parts, each, name in blocked) for name, each in permit.table.items()}
    sequence = _sequence(parts)
    return {
        "time": format_time(parts.journal.time),
        "state": parts.sequence.state,
        "shadow": parts.shadow,
        "in_control": parts.handover.in_control,
        "charge_permit": permit.on,
        "blocked_by": blocked,
        "first_out": permit.first_out,
        "next_step": _next_step(parts, interlocks, sequence["text"]),
        "permit_in_s": _rounded(permit.left_s),
        "feed_rate": parts.settings["feed_rate"],
        "feed_allowed": round(parts.loops.feed_allowed, 1),
        "feed_limited_by": parts.loops.feed_limited_by,
        "charging": STEP_LABELS[parts.charging.step],
        "last_charge_kg": parts.waste.last_kg,
        "sequence": sequence,
        "legal": _legal(parts),
        "not_measured": {
            name: {"label": unmeasured_label(name, "emissions" in permit.table), "reason": reason}
            for name, reason in parts.config.interlocks.unmeasured().items()
        },
        "interlocks": interlocks,
        "proofs": parts.proof.status(),
        "alarms": parts.alarms.status(),
        "horn": parts.alarms.horn,
        "emissions": parts.averages.status(),
        "maintenance": parts.maintenance.status(),
        "counters": parts.averages.counters(),
        "totals": {name: round(total, 3) for name, total in _totals(parts).items()},
        "loops": parts.loops.status() | parts.logic.status(),
        "settings": settings(parts),
        "signals": {name: signal_status(each, definitions[name]) for name, each in parts.readings.items()}
        if signals
        else {},
    }


def signal_status(reading: Reading, definition: Definition) -> SignalStatus:
    return {
        "value": None if reading.measured is None else round(reading.measured, 4),
        "quality": reading.quality.word,
        "unit": definition.unit,
        "reason": reading.reason,
    }


def _totals(parts: Parts) -> dict[str, float]:
    return parts.meters.totals() | ({"waste_total": parts.waste.total_kg} if parts.waste.weighed else {})


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)


def _legal(parts: Parts) -> dict[str, LegalStatus]:
    judged = {OXYGEN.signal: VOTED_O2} if VOTED_O2 in parts.readings else {}
    return {
        name: {
            "label": floor.label,
            "value": parts.readings[judged.get(each.signals[0], each.signals[0])].good,
            "limit": floor.limit,
            "returns_at": floor.returns_at,
            "unit": floor.unit,
        }
        for name, each in parts.permit.table.items()
        if name in LEGAL and (floor := each.floor)
    }


def _interlock(parts: Parts, interlock: Interlock, tripped: bool) -> InterlockStatus:
    permit, name, remedy = parts.permit, interlock.name, interlock.remedy
    if interlock.floor and permit.are_met((name,), parts.proof.forced) is None:
        remedy = say(
            "{label} must be measured again: check the sensor and its wiring.", label=interlock.floor.label
        )
    if needs_reset := permit.is_latched(name):
        remedy = (
            say("{remedy} Then give reset.", remedy=remedy)
            if permit.is_tripped(name)
            else say("Give the command reset.")
        )
    if name == "emissions" and (breach := parts.averages.breach()):
        remedy, needs_reset = with_full_stop(breach.remedy), breach.returns == "reset"
    return {
        "label": interlock.label,
        "rule": interlock.rule,
        "tripped": tripped,
        "text": permit.cause(name) if tripped else "",
        "remedy": remedy if tripped else "",
        "needs_reset": needs_reset,
        "signals": list(interlock.signals),
    }


def _sequence(parts: Parts) -> SequenceStatus:
    sequence, burn_out_left_s = parts.sequence, parts.waste.burn_out_left_s
    text, left_s = sequence.progress(burn_out_left_s)
    if sequence.state == "emergency" and parts.permit.danger is Danger.KILN:
        text = say("Feed, drum and the kiln's burner are stopped until the trip is reset.")
    return {
        "text": text,
        "elapsed_s": round(sequence.elapsed_s, 1),
        "left_s": _rounded(left_s),
        "target_temp": _rounded(sequence.ramp_c),
        "burn_out_left_s": round(burn_out_left_s, 1),
        "shutdown_in_s": _rounded(sequence.shutdown_in_s),
        "drum": DRUM_LABELS[parts.drum.doing],
    }


def _next_step(parts: Parts, interlocks: dict[str, InterlockStatus], progress: str) -> str:
    permit, sequence = parts.permit, parts.sequence
    if permit.on:
        return ""
    blocked = permit.blocked_by
    if permit.is_tripped("link"):
        return interlocks["link"]["remedy"]
    if parts.unsafe:
        return parts.unsafe.text
    if permit.emergencies:
        return interlocks[permit.emergencies[0]]["remedy"]
    if not sequence.wanted and sequence.state != "purge":
        return say("Give the command start.")
    if sequence.state != "running":
        forbidding = [name for name in blocked if permit.table[name].danger or permit.is_latched(name)]
        return interlocks[forbidding[0]]["remedy"] if forbidding else progress
    if blocked:
        return interlocks[blocked[0]]["remedy"]
    if permit.left_s is not None:
        return say("Stay healthy for {seconds:.0f} s more.", seconds=permit.left_s)
    return (
        permit.table[permit.nearly[0]].remedy
        if permit.nearly
        else say("The PLC must re-arm and grant the loops.")
    )
