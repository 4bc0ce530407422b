"""The status in words: what stopped charging, what is true now, and what must happen next."""

from kilnctl.controller.alarms.causes import trips
from kilnctl.controller.checks import AtLeast, AtMost
from kilnctl.controller.dangers import Danger
from kilnctl.controller.interlocks import Interlock
from kilnctl.controller.parts import Parts
from kilnctl.controller.retelling import GONE, as_it_was, below_its_label, heading, pollutant_of, unmeasured
from kilnctl.controller.temperatures import VOTED_TEMP
from kilnctl.controller.witnesses.examination import quantity
from kilnctl.plant.catalogue import VOTED_O2
from kilnctl.plant.conditions import OXYGEN
from kilnctl.vocabulary.messages import joined, say, with_full_stop
from kilnctl.vocabulary.readings import known
from kilnctl.vocabulary.status import AlarmStatus, FirstCause, InterlockStatus
from kilnctl.vocabulary.times import format_time

Interlocks = dict[str, InterlockStatus]

_RECORDED_AS = {VOTED_TEMP: "afterburner_temp", "afterburner_o2": VOTED_O2}
_ONLY_RESET = say("Give the command reset.")
# What an emergency stops, where the site has an output for it; and whether the kiln's own danger does.
_STOPPED = (
    (say("the feed"), "charge_permit", True),
    (say("the drum"), "drum_run", True),
    (say("the kiln's burner"), "kiln_burner_run", True),
    (say("the afterburner's burner"), "afterburner_burner_run", False),
)


def permit_state(parts: Parts) -> str:
    """A plant that is doing as it was told is only waiting, whatever holds the permit back."""
    sequence = parts.sequence
    if parts.permit.on:
        return "permitted"
    gave_up = sequence.gave_up and sequence.state != "stopped"
    return (
        "tripped"
        if sequence.state == "emergency" or gave_up or any(trips(parts, sequence.state))
        else "waiting"
    )


def interlock_status(parts: Parts, interlock: Interlock, blocking: bool) -> InterlockStatus:
    permit, name, remedy = parts.permit, interlock.name, interlock.remedy
    cause, stands = permit.cause(name) if blocking else "", permit.is_tripped(name)
    if missing := unmeasured(cause) if stands else "":
        remedy = say("{label} must be measured again: check the sensor and its wiring.", label=missing)
    if needs_reset := permit.is_latched(name):
        remedy = say("{remedy} Then give reset.", remedy=remedy) if stands else _ONLY_RESET
    if name == "emissions" and (breach := parts.averages.breach()):
        remedy, needs_reset = with_full_stop(breach.remedy), breach.returns == "reset"
    return {
        "label": interlock.label,
        "rule": interlock.rule,
        "tripped": blocking,
        "unknown": missing,
        "heading": heading(interlock.label, cause),
        "text": cause if stands else as_it_was(cause),
        "now": "" if not blocking else cause if name in permit.faults else _now(parts, interlock, cause),
        "remedy": remedy if blocking else "",
        "needs_reset": needs_reset,
        "signals": _signals(
            parts, interlock, cause or (permit.first_trip[0] if name == permit.first_out else "")
        ),
    }


def _signals(parts: Parts, interlock: Interlock, cause: str) -> list[str]:
    """Those whose trends show the cause."""
    if interlock.name == "emissions" and (labels := parts.averages.labels):
        named = [name for name, label in labels.items() if label == pollutant_of(cause)]
        return [f"stack_{name}" for name in named or labels]
    if interlock.name == OXYGEN.interlock and VOTED_O2 in parts.readings:
        return [VOTED_O2, *parts.config.chamber.probes]
    return list(interlock.signals)


def _now(parts: Parts, interlock: Interlock, cause: str = "") -> str:
    """Of an interlock that has no fault in this scan. It may still be short of its margin."""
    figures: list[str] = []
    for check in interlock.checks:
        if isinstance(check, AtLeast | AtMost):
            signal = _RECORDED_AS.get(check.signal, "")
            signal = signal if signal in parts.readings else check.signal
            if (value := known(parts.readings, signal)) is not None:
                shown = quantity(value, parts.config.definitions[signal].decimals, check.unit)
                figures.append(say("{label} is {value}", label=check.label, value=shown))
    return joined([cause if parts.permit.is_tripped(interlock.name) else GONE, *figures], ". ")


def first_cause(parts: Parts, interlocks: Interlocks, state: str) -> FirstCause | None:
    """`state` is the permit's. Once the plant does as told, it is shown only until the permit returns."""
    permit, name = parts.permit, parts.permit.first_out
    was, time = permit.first_trip
    if state != "tripped" and not (name and parts.sequence.state == "running" and not permit.blocked_by):
        return None
    if name not in interlocks:
        name, was, time = next(trips(parts, parts.sequence.state), None), "", None
    if name is None:
        return None
    lock = interlocks[name]
    was, now = was or lock["text"], lock["now"] or _now(parts, permit.table[name])
    return {
        "name": name,
        "heading": lock["heading"] if lock["unknown"] else heading(lock["label"], was),
        "since": None if time is None else format_time(time),
        "was": was if was == now else as_it_was(was),
        "now": "" if was == now else now,
    }


def alarms(parts: Parts, interlocks: Interlocks) -> list[AlarmStatus]:
    """A trip's alarm outlasts its cause until the reset, and in some states a cause outlasts its alarm."""
    listed, permit = parts.alarms.status(), parts.permit
    interlock_of = {alarm: name for name, alarm in parts.alarms.list.of_trip.items()}
    for alarm in listed:
        lock = interlocks.get(name := interlock_of.get(alarm["name"], ""))
        if lock:
            alarm["signals"] = _signals(parts, permit.table[name], alarm["text"])
        if not lock or not lock["tripped"] or alarm["shelved_s"] is not None:
            continue
        if alarm["now"] or not alarm["active"] or not permit.is_tripped(name):
            alarm["text"], alarm["now"] = as_it_was(alarm["text"]), lock["now"]
        if alarm["active"] and alarm["text"] == as_it_was(alarm["now"]):  # nothing has changed
            alarm["text"], alarm["now"] = alarm["now"], ""
        if not permit.is_tripped(name):
            alarm["action"] = lock["remedy"]
    for alarm in listed:
        alarm["text"], alarm["now"] = below_its_label(alarm["text"]), below_its_label(alarm["now"])
    return listed


def progress(parts: Parts) -> tuple[str, float | None]:
    """What the state is doing or waiting for, and the seconds that it will take at least."""
    sequence = parts.sequence
    if sequence.state == "emergency":
        return _stopped(parts), None
    if sequence.state == "burn_out" and parts.waste.burn_out_paused:
        return say("The burn-out is not counted while the plant cannot be seen."), None
    return sequence.progress(parts.waste.burn_out_left_s)


def _stopped(parts: Parts) -> str:
    if not parts.drives:
        return say("Charging is stopped until the trip is reset. Burners and fans are left to the PLC.")
    kiln_only = parts.permit.danger is Danger.KILN
    stopped = [
        what
        for what, output, in_kiln in _STOPPED
        if output in parts.config.signals and (in_kiln or not kiln_only)
    ]
    return say("Stopped until the trip is reset: {equipment}.", equipment=joined(stopped))


def next_step(parts: Parts, interlocks: Interlocks, doing: str) -> str:
    """What needs a person comes before what only needs time."""
    permit, sequence = parts.permit, parts.sequence
    if permit.on:
        return ""
    blocked = permit.blocked_by
    if permit.is_tripped("link"):
        return interlocks["link"]["remedy"]
    if parts.unsafe:
        return parts.unsafe.text
    latched = [*permit.emergencies, *filter(permit.is_latched, blocked)]
    if latched:
        return interlocks[next(filter(permit.is_tripped, latched), latched[0])]["remedy"]
    if sequence.state == "stopped" and not sequence.wanted:
        return say("Give the command start.")
    if sequence.gave_up and not sequence.wanted:
        return say("Mend the cause and give start, or confirm with stop.")
    if sequence.state != "running":
        forbidding = [name for name in blocked if permit.table[name].danger and sequence.wanted]
        return interlocks[forbidding[0]]["remedy"] if forbidding else doing
    if blocked:
        return interlocks[blocked[0]]["remedy"]
    if permit.left_s is not None:
        return say("Stay healthy for {seconds:.0f} s more.", seconds=permit.left_s)
    if permit.nearly:
        return permit.table[permit.nearly[0]].remedy
    return say("The PLC must re-arm and grant the loops.") if parts.drives else say("The PLC must re-arm.")
