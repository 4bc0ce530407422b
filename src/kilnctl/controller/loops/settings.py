"""What operators and engineers may change in the loops while the plant runs."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from kilnctl.config.loops import setpoint_range, setpoint_refusal
from kilnctl.config.model import Config
from kilnctl.controller.loops.loop import Loop
from kilnctl.vocabulary.errors import suggest
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.status import SettingStatus

_CHOICE = "secondary_air.choice"
_TUNING = ("gain", "integral", "derivative")
_GAIN_SPAN = 20.0  # a live change stays within this factor of plant.yaml, which catches a slipped point


def _number(
    label: str, value: float | None, unit: str, span: tuple[float, float], role: str
) -> SettingStatus:
    low, high = span
    return {
        "label": label,
        "value": value,
        "unit": unit,
        "low": low,
        "high": high,
        "choices": [],
        "role": role,
    }


def _choice(label: str, value: str, *choices: str) -> SettingStatus:
    return {
        "label": label,
        "value": value,
        "unit": "",
        "low": None,
        "high": None,
        "choices": list(choices),
        "role": "operator",
    }


@cache
def _labels(loop: str) -> dict[str, str]:
    return {
        "mode": say("{loop}: mode", loop=loop),
        "output": say("{loop}: output", loop=loop),
        "setpoint": say("{loop}: setpoint", loop=loop),
        "gain": say("{loop}: gain", loop=loop),
        "integral": say("{loop}: integral time", loop=loop),
        "derivative": say("{loop}: derivative time", loop=loop),
    }


def offered(
    config: Config, loops: Mapping[str, Loop], choices: Mapping[str, str]
) -> dict[str, SettingStatus]:
    out: dict[str, SettingStatus] = {}
    for name, loop in loops.items():
        labels, pid, gain = _labels(loop.wiring.label), loop.pid, loop.tuning.gain
        if not loop.wiring.serves:
            mode, output = ("auto", loop.output) if loop.manual is None else ("manual", loop.manual)
            span = loop.tuning.low, loop.tuning.high
            out[f"{name}.mode"] = _choice(labels["mode"], mode, "auto", "manual")
            out[f"{name}.output"] = _number(labels["output"], output, "%", span, "operator")
        span = setpoint_range(config, name)
        out[f"{name}.setpoint"] = _number(labels["setpoint"], loop.setpoint, loop.unit, span, "operator")
        span = gain / _GAIN_SPAN, gain * _GAIN_SPAN
        out[f"{name}.gain"] = _number(
            labels["gain"], abs(pid.gain), say("% per {unit}", unit=loop.unit), span, "engineer"
        )
        out[f"{name}.integral"] = _number(labels["integral"], pid.integral, "s", (1, 7200), "engineer")
        out[f"{name}.derivative"] = _number(labels["derivative"], pid.derivative, "s", (0, 600), "engineer")
    if "secondary_air" in loops:
        out[_CHOICE] = _choice(say("Secondary air holds"), choices[_CHOICE], "oxygen", "temperature", "mixed")
    return out


def change(
    config: Config, loops: Mapping[str, Loop], choices: dict[str, str], name: str, value: float | str | None
) -> str | None:
    """Makes the change, or returns the reason for refusing it."""
    settings = offered(config, loops, choices)
    if (setting := settings.get(name)) is None:
        return say('there is no setting "{name}".{hint}', name=name[:60], hint=suggest(name, settings))
    owner, _, key = name.partition(".")
    loop = loops[owner]
    if setting["choices"]:
        if value not in setting["choices"]:
            return say("{name} is one of: {choices}.", name=name, choices=joined(setting["choices"]))
        if key == "choice":
            choices[name] = str(value)
        elif value == "auto":
            loop.manual = None
        elif loop.manual is None:
            if loop.mode == "tracking" or loop.output is None:
                return say("the PLC has this loop. Manual is possible once kilnctl is in control.")
            loop.manual = loop.output
        return None
    low, high = setting["low"] or 0.0, setting["high"] or 0.0
    expected = say(
        "{name} takes a number from {low:g} to {high:g} {unit}.",
        name=name,
        low=low,
        high=high,
        unit=setting["unit"],
    )
    if isinstance(value, bool) or not isinstance(value, int | float):
        return expected
    if key == "setpoint":
        if refusal := setpoint_refusal(config, owner, value):
            return say("{name} {refusal}", name=name, refusal=refusal)
    elif not low <= value <= high:
        return expected
    elif key == "output" and loop.manual is None:
        return say("the loop is in auto. Set {owner}.mode to manual first.", owner=owner)
    _assign(loop, key, float(value))
    return None


def _assign(loop: Loop, key: str, value: float) -> None:
    if key == "setpoint":
        loop.setpoint = value
    elif key == "output":
        loop.manual = value
    else:
        tuning = {each: getattr(loop.pid, each) for each in _TUNING}
        loop.pid.retune(**tuning | {key: value * loop.wiring.sign if key == "gain" else value})


def changed(config: Config, loops: Mapping[str, Loop], choices: Mapping[str, str]) -> dict[str, list[Any]]:
    """Each setting that differs from plant.yaml, with the file's value beside it."""
    out: dict[str, list[Any]] = {name: [it, config.control.secondary_air] for name, it in choices.items()}
    for name, loop in loops.items():
        tuning, pid = loop.tuning, loop.pid
        if loop.manual is not None:
            out[f"{name}.output"] = [loop.manual, [tuning.low, tuning.high]]
        for key, value, configured in (
            ("setpoint", loop.setpoint, tuning.setpoint),
            ("gain", abs(pid.gain), tuning.gain),
            ("integral", pid.integral, tuning.integral),
            ("derivative", pid.derivative, tuning.derivative),
        ):
            if value != configured:
                out[f"{name}.{key}"] = [value, configured]
    return out


def change_again(
    config: Config, loops: Mapping[str, Loop], choices: dict[str, str], saved: Mapping[str, Any]
) -> None:
    """A setting returns unless plant.yaml has changed it since, or would now refuse it."""
    for name, (value, configured) in saved.items():
        owner, _, key = name.partition(".")
        if (loop := loops.get(owner)) is None:
            continue
        if key == "output":
            low, high = limits = [loop.tuning.low, loop.tuning.high]
            if 0 <= value <= 100:  # it may have been taken over beyond the limits, but new limits bind it
                loop.manual = float(value if configured in (None, limits) else min(max(value, low), high))
        elif configured == (config.control.secondary_air if name == _CHOICE else getattr(loop.tuning, key)):
            change(config, loops, choices, name, value)
