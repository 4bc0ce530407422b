"""What `check` says about a site's own logic."""

from collections.abc import Iterator
from ipaddress import ip_address
from typing import NamedTuple

from kilnctl.commissioning.formula_doubts import doubts_of_formula
from kilnctl.config.devices import Device
from kilnctl.config.logic_checks import plain_host
from kilnctl.config.model import Config
from kilnctl.config.protocols import family
from kilnctl.config.signals import Signal
from kilnctl.controller.hazards import unguarded_outputs
from kilnctl.io.scaling import Scaling
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.vocabulary.errors import suggest


class Effect(NamedTuple):
    """One of the site's own values or outputs."""

    name: str
    kind: str  # value, output or loop
    rule: str
    fallback: float | bool | None


def effects(config: Config) -> list[Effect]:
    logic = config.logic
    found = [Effect(name, "value", _one_line(each.formula), None) for name, each in logic.values.items()]
    for name, output in logic.outputs.items():
        contact = config.definitions[name].kind == "contact"
        fallback = bool(output.fallback) if contact else float(output.fallback)
        found.append(Effect(name, "output", _one_line(output.formula), fallback))
    for name, loop in logic.loops.items():
        setpoint = f"{loop.setpoint:g} {config.definitions[loop.measurement].unit}".strip()
        rule = f"The loop {name} holds {loop.measurement} at {setpoint}, {loop.acts}"
        rule += f", while {_one_line(loop.runs_when)}" if loop.runs_when else ""
        found.append(Effect(loop.output, "loop", rule, loop.fallback))
    return found


def _one_line(formula: str) -> str:
    return " ".join(formula.split())


def units_in_logic(config: Config) -> dict[str, str]:
    """Of the signals that the logic reads: the unit in which it does, and the device's if that differs."""
    logic, found = config.logic, {}
    for name in (name for entry in logic.entries() for name in logic.reads(entry)):
        if name not in logic.values and (unit := config.definitions[name].unit):
            signal = config.signals.get(name)
            found[name] = f"{unit} (not {signal.unit})" if signal and signal.to_standard != (1, 0) else unit
    return found


def own_sensors(config: Config) -> list[str]:
    """The site's own inputs that its interlocks rest on. No cross-check knows them."""
    inputs = {name for name, each in config.signals.items() if not each.catalogued and each.direction == "in"}
    return list(
        dict.fromkeys(name for each in config.logic.needed.values() for name in each if name in inputs)
    )


def doubts(config: Config) -> Iterator[tuple[str, str]]:
    """Each is a key of plant.yaml, and a warning."""
    driven, refused = config.logic.driven, unguarded_outputs(config)
    for name in config.own_outputs:
        device = config.signals[name].device
        if name not in driven:
            hint = suggest(name, (n for n, each in CATALOGUE.items() if each.direction == "out"))
            yield f"signals.{name}", f"is an output that nothing under `logic` drives.{hint}"
            continue
        if device != config.plc and name not in refused and not config.devices[device].watchdog:
            yield (
                f"devices.{device}.watchdog",
                f"{name} keeps its last value if kilnctl dies: the PLC cannot give it its fallback. Set up a "
                f"watchdog in {device} and declare it here, or wire through {config.plc}.",
            )
        if beyond := _beyond_its_type(config.signals[name]):
            yield f"signals.{name}.range", beyond
        if twin := _twin(config, name):
            yield (
                f"signals.{name}",
                f"has the address of {twin}, on what may be the same device under another name or unit. "
                "If it is, move this output: it would overwrite that signal.",
            )
    for written in config.logic.formulas.values():
        for doubt in dict.fromkeys(doubts_of_formula(config, written.formula)):
            yield f"logic.{written.key}", doubt
    for name in config.logic.interlocks:
        if not config.logic.reads(f"interlocks.{name}"):
            yield f"logic.interlocks.{name}.stops_when", "names no signal, so it stops always or never."


def _beyond_its_type(signal: Signal) -> str | None:
    scaling = Scaling(signal)
    half_a_step = abs(scaling.value(1) - scaling.value(0)) / 2
    for end in signal.definition.range if "int" in signal.type else ():
        if abs((written := scaling.value(scaling.raw(end))) - end) > half_a_step * 1.001:
            return (
                f"{end:g} does not fit the type {signal.type}, and would be written as {written:g}. "
                "Change `type` or `scale`."
            )
    return None


def _twin(config: Config, name: str) -> str | None:
    """A signal of kilnctl's that this output may overwrite. Only the network could tell for sure."""
    signal = config.signals[name]
    device = config.devices[signal.device]
    for other, each in config.signals.items():
        if each.catalogued and each.device != signal.device:
            theirs = config.devices[each.device]
            if _may_be_one(device, theirs) and device.addressing.where(signal) == device.addressing.where(
                each
            ):
                return other
    return None


def _may_be_one(one: Device, other: Device) -> bool:
    if family(one.protocol) != family(other.protocol) or one.port != other.port:
        return False
    if any(each.host_and_port not in each.endpoint for each in (one, other)):  # a serial line
        return False
    try:
        return ip_address(plain_host(one.host)) == ip_address(plain_host(other.host))
    except ValueError:  # a name
        return True
