"""The sections of a shift's summary that say how the plant stands now."""

from collections.abc import Callable, Iterator, Mapping
from datetime import UTC

from kilnctl.config.model import Config
from kilnctl.reports.shift.model import Line, Section, section
from kilnctl.reports.wording import length
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import CommandAnswered
from kilnctl.vocabulary.messages import capitalised, joined, plural, say, with_full_stop
from kilnctl.vocabulary.status import Status
from kilnctl.vocabulary.times import parse_time

_SILENT = say("Not known: the controller does not answer.")
_MANY = 3  # more signals than this with one reason make one line
_STATES = {
    "stopped": say("It is stopped."),
    "purge": say("It is purging."),
    "warm_up": say("It is warming up."),
    "running": say("It is running."),
    "burn_out": say("It is burning out."),
    "cool_down": say("It is cooling down."),
    "emergency": say("It is in an emergency stop."),
}


def present(status: Status | None, config: Config, commands: list[Event]) -> Iterator[Section]:
    """`commands` are the latest, oldest first: they tell who put a loop in manual, and why."""
    given = {
        it.target: (each.time, each.who, it.reason)
        for each in commands
        if (it := CommandAnswered.of(each)) and it.accepted and it.action == "set"
    }
    kinds: tuple[tuple[str, str, str, Callable[[Status], Iterator[Line]]], ...] = (
        ("plant", say("The plant now"), "", _plant),
        (
            "interlocks",
            say("Latched and tripped interlocks"),
            say("None is latched or tripped."),
            _interlocks,
        ),
        ("alarms", say("Standing alarms"), say("No alarm stands."), _alarms),
        ("shelved", say("Shelved alarms"), say("No alarm is shelved."), _shelved),
        ("loops", say("Loops in manual"), say("No loop is in manual."), lambda it: _loops(it, given)),
        (
            "sensors",
            say("Suspect sensors and maintenance"),
            say("Every signal is good."),
            lambda it: _sensors(it, config),
        ),
    )
    for key, title, nothing, lines in kinds:
        if status is None:
            yield section(key, title, [], doubt=_SILENT)
        elif key == "loops" and not status["in_control"]:
            doubt = say("The PLC has the loops: see their modes on its own panel.")
            yield section(key, title, lines(status), doubt=doubt)
        else:
            yield section(key, title, lines(status), nothing)


def _time(text: str) -> float:
    return parse_time(text, UTC)


def _sentences(*texts: str) -> str:
    """What is true now may be the very cause, which is said once."""
    return joined(dict.fromkeys(with_full_stop(each) for each in texts if each), " ")


def _plant(status: Status) -> Iterator[Line]:
    state = status["state"]
    label = _STATES.get(state) or say("State: {state}.", state=state)
    yield Line(state, label, status["sequence"]["text"], state == "emergency")
    if status["charge_permit"]:
        yield Line("permit", say("Charging is permitted."), "")
    else:
        yield Line(
            "permit",
            say("Charging is not permitted."),
            status["next_step"],
            status["permit_state"] == "tripped",
        )
    if status["shadow"]:
        yield Line("shadow", say("Shadow mode"), say("kilnctl only watches, and writes nothing to the PLC."))


def _interlocks(status: Status) -> Iterator[Line]:
    for name, each in status["interlocks"].items():
        if each["needs_reset"] or (each["tripped"] and status["permit_state"] == "tripped"):
            text = _sentences(each["text"], each["now"], each["remedy"])
            label = each["heading"] or each["label"]
            if each["needs_reset"]:
                label = say("{interlock}, latched", interlock=label)
            yield Line(name, label, text, True)


def _alarms(status: Status) -> Iterator[Line]:
    for each in status["alarms"]:
        if each["shelved_s"] is None:
            texts = [_sentences(each["text"], each["now"] if each["active"] else "")]
            texts += [say("It is back to normal.")] * (not each["active"])
            texts += [say("It is not acknowledged.")] * (not each["acknowledged"])
            label = say("{alarm} ({priority} priority)", alarm=each["label"], priority=each["priority"])
            yield Line(each["name"], label, joined(texts, " "), True, _time(each["since"]))


def _shelved(status: Status) -> Iterator[Line]:
    for each in status["alarms"]:
        if (left_s := each["shelved_s"]) is not None:
            text, who, why = (
                say("For {time} more.", time=length(left_s // 60 * 60 or left_s)),
                each["shelved_by"],
                each["shelved_reason"],
            )
            yield Line(each["name"], each["label"], text, True, who=who, words=why, value=left_s)


def _loops(status: Status, given: Mapping[str, tuple[float | None, str, str]]) -> Iterator[Line]:
    for name, each in status["loops"].items():
        mode, output = status["settings"].get(f"{name}.mode"), each["output"]
        if each["mode"] == "manual" or (mode and mode["value"] == "manual"):
            text = (
                say("In manual.") if output is None else say("In manual, at {output:.0f} %.", output=output)
            )
            since, who, why = given.get(f"{name}.mode", (None, "", ""))
            yield Line(name, each["label"], text, True, since, None, who, why, output)
        elif each["mode"] == "hold":
            yield Line(name, each["label"], say("Held, for want of a good measurement."), True, value=output)


def _sensors(status: Status, config: Config) -> Iterator[Line]:
    for name, work in status["maintenance"].items():
        times = _time(work["since"]), _time(work["until"])
        yield Line(
            f"stack_{name}", work["label"], say("In maintenance."), True, *times, work["who"], work["reason"]
        )
    alike: dict[str, list[str]] = {}
    for name, each in status["signals"].items():
        withheld = name.removeprefix("stack_") in status["maintenance"] and each["quality"] == "calibrating"
        if name in status["suspects"]:
            text = with_full_stop(capitalised(each["reason"] or say("unknown")))
            yield Line(name, config.definitions[name].label, text, True)
        elif each["quality"] != "good" and name in config.signals and not withheld:
            plain = say("above its range") if each["quality"] == "over_range" else say("unknown")
            alike.setdefault(each["reason"] or plain, []).append(name)
    for reason, names in alike.items():
        text = with_full_stop(capitalised(reason))
        if len(names) > _MANY:
            yield Line(" ".join(names), plural("{count} signal", "{count} signals", len(names)), text, True)
        else:
            yield from (Line(name, config.definitions[name].label, text, True) for name in names)
