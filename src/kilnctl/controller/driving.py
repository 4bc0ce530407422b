"""Runs the loops, the drum and the feeder for one scan, as far as the state and the dangers allow."""

from collections.abc import Mapping

from kilnctl.controller.charging import FEEDING_OUTPUTS, Order
from kilnctl.controller.dangers import Danger
from kilnctl.controller.loops.situation import Situation, Stroke
from kilnctl.controller.parts import Parts
from kilnctl.vocabulary.readings import Reading, known


def next_stroke(parts: Parts, readings: Mapping[str, Reading]) -> Stroke | None:
    weight = known(readings, "charge_weight")
    return parts.charging.stroke(parts.permit.on, parts.loops.feed_allowed, parts.settings["charge"], weight)


def drive(parts: Parts, readings: Mapping[str, Reading], dt: float) -> dict[str, float]:
    """The outputs. While the PLC has the loops there are none, and each part follows what the PLC does."""
    sequence, charging, drum, settings = parts.sequence, parts.charging, parts.drum, parts.settings
    state, in_control, rest_s = sequence.state, parts.handover.in_control, settings["drum.rest"]
    turn_s = settings["drum.turn"]
    permit, danger = parts.permit.on, parts.permit.danger
    safe = state != "emergency" and not danger
    now = Situation(
        readings,
        state,
        in_control,
        permit,
        settings["feed_rate"],
        parts.averages.status,
        firing=sequence.firing and safe,
        afterburner_firing=sequence.afterburner_firing(parts.waste.burning) and danger < Danger.FIRE,
        exhausting="exhaust_fan" not in parts.permit.dangers,
        ramp_c=sequence.ramp_c,
        gate_in_use=charging.gate_in_use,
        charged_kg=parts.waste.charged_kg if parts.waste.weighed else charging.assumed_kg,
        last_kg=parts.waste.last_kg,
        stroke=next_stroke(parts, readings),
        turns=drum.turns(turn_s, rest_s),
    )
    demands = parts.loops.step(now, dt)
    outputs = demands.outputs
    if in_control and "drum_run" in readings:
        outputs["drum_run"] = float(drum.run(safe, turn_s, rest_s, demands, dt))
        if parts.drum_has_speed:
            outputs["drum_speed_demand"] = outputs["drum_run"] * settings["drum.speed"]
    else:
        drum.track(readings, dt)
    if in_control:
        rate_kg_h = demands.feed_rate if state == "running" else 0.0
        order = Order(permit, rate_kg_h, settings["charge"], demands.hold_charge, parts.waste.last_kg)
        outputs |= charging.outputs(readings, order, dt)
    else:
        charging.track(readings)
        # If only the sign of the grant has failed, the PLC still follows what was last written.
        if not permit and parts.handover.requesting:
            outputs |= {name: 0.0 for name in FEEDING_OUTPUTS if known(readings, name)}
    return outputs
