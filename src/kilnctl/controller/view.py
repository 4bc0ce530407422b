"""The controller's status document."""

from kilnctl.controller import explaining
from kilnctl.controller.charging import STEP_LABELS
from kilnctl.controller.commands import settings
from kilnctl.controller.driving import next_stroke
from kilnctl.controller.drum import DRUM_LABELS
from kilnctl.controller.parts import Parts
from kilnctl.plant.catalogue import VOTED_O2, Definition
from kilnctl.plant.conditions import LEGAL, OXYGEN, unmeasured_label
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import (
    ControllerStatus,
    LegalStatus,
    SequenceStatus,
    SignalStatus,
)
from kilnctl.vocabulary.times import format_time


def status(parts: Parts, signals: bool) -> ControllerStatus:
    permit, definitions = parts.permit, parts.config.definitions
    blocked = permit.blocked_by
    interlocks = {
        name: explaining.interlock_status(parts, each, name in blocked) for name, each in permit.table.items()
    }
    sequence, permit_state = _sequence(parts), explaining.permit_state(parts)
    stroke = next_stroke(parts, parts.readings)
    return {
        "time": format_time(parts.journal.time),
        "state": parts.sequence.state,
        "shadow": parts.shadow,
        "in_control": parts.handover.in_control,
        "charge_permit": permit.on,
        "blocked_by": blocked,
        "permit_state": permit_state,
        "first_out": permit.first_out,
        "first_cause": explaining.first_cause(parts, interlocks, permit_state),
        "next_step": explaining.next_step(parts, interlocks, sequence["text"]),
        "permit_in_s": _rounded(permit.left_s),
        "feed_rate": parts.settings["feed_rate"],
        "feed_allowed": round(parts.loops.feed_allowed, 1),
        "feed_limited_by": parts.loops.feed_limited_by,
        "charging": STEP_LABELS[parts.charging.step],
        "next_charge": parts.loops.next_charge(stroke, parts.settings["feed_rate"]) if stroke else None,
        "last_charge_kg": parts.waste.last_kg,
        "sequence": sequence,
        "legal": _legal(parts),
        "not_measured": {
            name: {"label": unmeasured_label(name, "emissions" in permit.table), "reason": reason}
            for name, reason in parts.config.interlocks.unmeasured().items()
        },
        "interlocks": interlocks,
        "proofs": parts.proof.status(),
        "alarms": explaining.alarms(parts, interlocks),
        "horn": parts.alarms.horn,
        "suspects": [name for name, each in parts.witnesses.suspects.items() if each.alarm == "suspect"],
        "emissions": parts.averages.status(),
        "emission_units": {name: each.unit for name, each in parts.config.compliance.limits.items()},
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


def _sequence(parts: Parts) -> SequenceStatus:
    sequence, burn_out_left_s = parts.sequence, parts.waste.burn_out_left_s
    text, left_s = explaining.progress(parts)
    return {
        "text": text,
        "elapsed_s": round(sequence.elapsed_s, 1),
        "left_s": _rounded(left_s),
        "target_temp": _rounded(sequence.ramp_c),
        "burn_out_left_s": round(burn_out_left_s, 1),
        "shutdown_in_s": _rounded(sequence.shutdown_in_s),
        "drum": DRUM_LABELS[parts.drum.doing],
    }
