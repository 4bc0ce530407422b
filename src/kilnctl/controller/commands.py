"""The operator's commands: each is obeyed or refused with the reason, and recorded either way."""

from collections.abc import Callable
from contextlib import suppress
from math import inf

from kilnctl.controller.journal import Refused
from kilnctl.controller.parts import Parts
from kilnctl.vocabulary.commands import LIFETIME_S, ROLES, Answer, Command
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.happenings import CommandAnswered
from kilnctl.vocabulary.messages import Duration, joined, plural, say
from kilnctl.vocabulary.status import SettingStatus
from kilnctl.vocabulary.times import parse_duration
from kilnctl.vocabulary.typed_numbers import typed_number

_ONLY = {"operator": say("only an operator may do this."), "engineer": say("only an engineer may do this.")}


def answer(parts: Parts, command: Command) -> Answer:
    journal = parts.journal
    place = len(journal.events)  # the command stands before what it caused
    setting = settings(parts).get(command.target) if command.action == "set" else None
    try:
        reply = Answer(command.id, True, _obey(parts, command))
    except Refused as refusal:
        reply = Answer(command.id, False, str(refusal))
    old = setting["value"] if setting else None
    told = CommandAnswered(
        command.action, command.target, command.value, old, reply.accepted, command.reason, reply.text
    )
    journal.events.insert(place, told.at(journal.time, command.who))
    return reply


def settings(parts: Parts) -> dict[str, SettingStatus]:
    return parts.settings.status() | parts.loops.settings() | parts.logic.settings()


def _obey(parts: Parts, command: Command) -> str:
    if not command.age <= LIFETIME_S:
        raise Refused(
            say("it waited more than {seconds:g} s and has expired. Give it again.", seconds=LIFETIME_S)
        )
    if command.action not in _COMMANDS:
        hint = suggest(command.action, _COMMANDS) or say(
            " Use one of: {commands}.", commands=joined(_COMMANDS)
        )
        raise Refused(say("there is no such command.{hint}", hint=hint))
    role, obey = _COMMANDS[command.action]
    _require(role, command)
    return obey(parts, command)


def _require(role: str, command: Command) -> None:
    if command.role not in ROLES[ROLES.index(role) :]:
        raise Refused(_ONLY[role])


def _start(parts: Parts, command: Command) -> str:
    counter, emergencies = parts.conditioning.counter, parts.permit.emergencies
    if counter.good is None:
        raise Refused(say("the PLC is not answering ({reason}).", reason=counter.reason))
    if emergencies and parts.sequence.state == "emergency":
        raise Refused(say("{emergencies} must be reset first.", emergencies=joined(emergencies)))
    if parts.sequence.wanted:
        return say("the plant is started already.")
    parts.sequence.ask(True)
    if emergencies:
        return say("nothing starts until {emergencies} is reset.", emergencies=joined(emergencies))
    return say("starting. The permit follows once everything has been healthy for the recovery time.")


def _stop(parts: Parts, command: Command) -> str:
    parts.sequence.stop()
    if parts.sequence.state == "stopped" and not parts.waste.burning:
        return say("the plant is stopped already.")
    if parts.waste.burning and parts.drives:
        return say("charging is stopped. The plant burns out its waste and cools down.")
    if parts.waste.burning:
        return say("charging is stopped. The plant burns out its waste.")
    return say("charging is stopped. The plant cools down.") if parts.drives else say("charging is stopped.")


def _reset(parts: Parts, command: Command) -> str:
    if command.target in parts.config.signals and command.target not in parts.permit.table:
        return _vouch(parts, command)
    permit, averages = parts.permit, parts.averages
    cleared = permit.reset(at_rest=parts.sequence.state == "stopped")
    left = [
        say("{name}: {cause}.", name=name, cause=permit.cause(name))
        for name in permit.table
        if permit.is_latched(name)
    ]
    left += [
        say(
            "{name} is not believed: {cause}. "
            "If it is right, an engineer gives reset {name}, with the reason.",
            name=name,
            cause=suspicion.text,
        )
        for name, suspicion in parts.witnesses.suspects.items()
        if suspicion.alarm == "suspect"
    ]
    if (breach := averages.breach()) and breach.returns == "reset":
        if refusal := averages.reset():
            left.append(say("emissions: {refusal}", refusal=refusal))
        else:
            cleared.append("emissions")
    names, causes = joined(cleared), joined(left, " ")
    if cleared and left:
        return say("reset {names}. Another cause is still there. {causes}", names=names, causes=causes)
    if cleared:
        return say("reset {names}.", names=names)
    if left:
        raise Refused(say("the cause is still there. {causes}", causes=causes))
    return say("nothing needed a reset.")


def _vouch(parts: Parts, command: Command) -> str:
    _require("engineer", command)
    name = command.target
    if (suspicion := parts.witnesses.suspects.get(name)) is None:
        raise Refused(say("{name} is not suspect. To clear the latches, give reset alone.", name=name))
    if suspicion.alarm == "stuck":
        raise Refused(say("{name} stands still, and is believed again when it moves.", name=name))
    if not command.reason.strip():
        raise Refused(say("say how {name} was found to be right: the record needs the reason.", name=name))
    parts.witnesses.vouch(name)
    if parts.permit.needs_reset:
        return say("{name} is taken as right. The latches still need reset.", name=name)
    return say("{name} is taken as right.", name=name)


def _acknowledge(parts: Parts, command: Command) -> str:
    count = parts.alarms.acknowledge(command.target, command.who)
    if not count:
        return say("nothing needed acknowledging.")
    return plural("acknowledged {count} alarm.", "acknowledged {count} alarms.", count)


def _shelve(parts: Parts, command: Command) -> str:
    seconds = _number(command.value, durations=True)
    if not isinstance(seconds, float):
        raise Refused(say("give the alarm and for how long, as in: shelve thermocouple_disagrees 2h."))
    parts.alarms.shelve(command.target, seconds, command.who, command.reason)
    return say("{name} is shelved for {time}.", name=command.target, time=Duration(seconds))


def _unshelve(parts: Parts, command: Command) -> str:
    parts.alarms.unshelve(command.target, command.who)
    return say("{name} is no longer shelved.", name=command.target)


def _set(parts: Parts, command: Command) -> str:
    name, offered = command.target, settings(parts)
    if name not in offered:
        hint = suggest(name, offered) or say(" Limits and everything else change only in plant.yaml.")
        raise Refused(say('there is no setting "{name}".{hint}', name=name[:60], hint=hint))
    before = offered[name]
    _require(before["role"], command)
    value = command.value if before["choices"] else _number(command.value, durations=before["unit"] == "s")
    if isinstance(value, str) and not before["choices"]:
        try:
            value = typed_number(value, before["high"] or inf)
        except InputError as error:
            span = say(
                "{name} takes a number from {low:g} to {high:g} {unit}.",
                name=name,
                low=before["low"] or 0,
                high=before["high"] or 0,
                unit=before["unit"],
            )
            raise Refused(joined([str(error), span], " ")) from None
    loops = parts.logic if name in parts.logic.settings() else parts.loops
    owner = parts.settings if name in parts.settings.status() else loops
    if refusal := owner.set(name, value):
        raise Refused(refusal)
    old, new, unit = _shown(_as_set(name, before["value"])), _shown(value), before["unit"]
    if unit:
        return say("{name} changed from {old} to {new} {unit}.", name=name, old=old, new=new, unit=unit)
    return say("{name} changed from {old} to {new}.", name=name, old=old, new=new)


def _release(parts: Parts, command: Command) -> str:
    if not (breach := parts.averages.breach()) or breach.returns != "release":
        raise Refused(say("the year's abnormal hours do not hold charging, so there is nothing to release."))
    if not command.reason.strip():
        raise Refused(say("a release needs its reason, such as the authority's consent, for the record."))
    if refusal := parts.averages.release():
        raise Refused(refusal)
    return say("the year's abnormal hours no longer hold charging.")


def _prove(parts: Parts, command: Command) -> str:
    name, table = command.target, parts.permit.table
    if name not in table:
        hint = suggest(name, table) or say(" This site has: {names}.", names=joined(table))
        raise Refused(say('there is no interlock "{name}".{hint}', name=name[:60], hint=hint))
    if parts.shadow:
        raise Refused(say("in shadow mode nothing is written, so there is no permit to drop."))
    parts.proof.begin(name, command.who, parts.permit.on, parts.readings)
    if table[name].latches:
        return say("{name} is forced to trip. It will need a reset.", name=name)
    return say("{name} is forced to trip.", name=name)


def _maintain(parts: Parts, command: Command) -> str:
    seconds = _number(command.value, durations=True)
    if not isinstance(seconds, float):
        raise Refused(say("give the analyser and for how long, as in: maintain co 30m. 0 ends it."))
    if seconds == 0:
        return parts.maintenance.end(command.target, command.who)
    given = command.target, seconds, command.who, command.reason
    return parts.maintenance.begin(*given, parts.readings, parts.averages, parts.waste.burning)


def _number(value: float | str | None, durations: bool) -> float | str | None:
    """As a float if it can be read as one, and otherwise as it came."""
    if value is None or isinstance(value, bool):
        return None
    with suppress(ValueError, OverflowError):
        return float(value)
    with suppress(InputError):
        return parse_duration(str(value)[:60]) if durations else value
    return value


def _as_set(name: str, value: float | str | None) -> float | str | None:
    """A loop leaves its output with more digits than a person sets."""
    return round(value, 1) if name.endswith(".output") and isinstance(value, float) else value


def _shown(value: float | str | None) -> str:
    return say("{value:g}", value=value) if isinstance(value, float | int) else value or say("unknown")


_COMMANDS: dict[str, tuple[str, Callable[[Parts, Command], str]]] = {
    "start": ("operator", _start),
    "stop": ("operator", _stop),
    "reset": ("operator", _reset),
    "ack": ("operator", _acknowledge),
    "shelve": ("operator", _shelve),
    "unshelve": ("operator", _unshelve),
    "set": ("operator", _set),
    "release": ("engineer", _release),
    "prove": ("engineer", _prove),
    "maintain": ("operator", _maintain),
}
