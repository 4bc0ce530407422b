"""Gathers the causes of all alarms, leaving out those that only follow from another or from the state."""

from collections.abc import Iterator, Mapping

from kilnctl.controller.parts import Parts
from kilnctl.controller.sequence import FIRED
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading

_CONNECTING_S = 10.0  # after a start, the PLC has this long to answer


def causes(parts: Parts, conditions: Mapping[str, str], dt: float) -> dict[str, str]:
    """By alarm, a sentence with the figures. Trips come first, since they explain the rest."""
    state = parts.sequence.state
    not_good = {name: each for name, each in parts.readings.items() if each.good is None}
    found = {parts.alarms.list.of_trip[name]: parts.permit.cause(name) for name in trips(parts, state)}
    found.update(_operation(parts, state, not_good, dt))
    found |= parts.instruments.causes(
        parts.readings,
        not_good,
        parts.alarms.active(),
        state in FIRED,
        parts.waste.burning,
        state == "emergency",
        parts.witnesses.suspects,
    )
    found.update(sorted(conditions.items()))
    if "link" in parts.permit.faults:
        found.pop("analyser", None)
        if "link" in found:
            found.pop(f"link.{parts.config.plc}", None)
    return found


def trips(parts: Parts, state: str) -> Iterator[str]:
    """The interlocks that hold charging back and, in this state, should not."""
    permit, waste = parts.permit, parts.waste.burning
    for name in permit.blocked_by:
        if permit.is_latched(name):
            alarming = True
        elif "link" in permit.faults:
            alarming = name == "link" and state != "stopped" and parts.conditioning.still_s > _CONNECTING_S
        elif state == "running":  # a plant that the PLC is still warming up is not too cold
            alarming = waste or permit.is_proven(name) or not permit.table[name].floor
        else:
            alarming = waste and name == "low_temperature" and state != "emergency"
        if alarming:
            yield name


def _operation(
    parts: Parts, state: str, not_good: Mapping[str, Reading], dt: float
) -> Iterator[tuple[str, str]]:
    sequence = parts.sequence
    if parts.waste.feeding_unpermitted and not parts.shadow:
        yield "charging_without_permit", say("The feeder runs though kilnctl gives no permit")
    if state == "stopped" and parts.waste.burning:
        yield "unattended", say("Waste may be burning, and the plant is stopped")
    if contact_fault := parts.waste.contact_fault:
        yield "feeder_contact", contact_fault
    if parts.waste.long_unfed:
        yield "no_feed_seen", say("Charging is permitted, and the feeder is not seen to run")
    if parts.waste.burning and any(
        each.quality is Quality.CALIBRATING and not parts.maintenance.withholds(each)
        for each in not_good.values()
    ):
        yield "long_calibration", say("An analyser has been calibrating for half an hour, while waste burns")
    yield from parts.maintenance.causes(parts.averages, parts.waste.burning)
    needed = parts.logic.drives and (state in FIRED or parts.waste.burning) and parts.link.settled
    if needed and (outputs := parts.logic.on_fallback):
        yield "logic_fallback", outputs
    if parts.link.foreign_heartbeat:
        yield "foreign_heartbeat", say("The heartbeat reads back values that kilnctl did not write")
    if parts.handover.ungranted:
        yield "loops_not_granted", say("The PLC does not grant the loops")
    if sequence.stalled and state != "running":
        yield "start_up_stalled", sequence.progress(0.0)[0]
    if sequence.gave_up and state != "stopped":
        yield "shutdown", sequence.gave_up
    breach = parts.averages.breach()
    if breach and breach.returns != "by_itself":
        yield "emissions_held", breach.text
    forecast = parts.forecast.limit_in_sight(parts.averages, dt)
    if forecast and parts.waste.burning and not breach:
        yield "emissions_forecast", forecast
