"""What makes a plant.yaml that loads unsafe to charge with. While there is any, the permit is withheld."""

from collections.abc import Iterator
from typing import NamedTuple

from kilnctl.config.devices import Device
from kilnctl.config.model import Config
from kilnctl.controller.checks import Known
from kilnctl.controller.interlocks import interlocks
from kilnctl.plant.catalogue import EQUIPMENT
from kilnctl.plant.conditions import CONDITIONS
from kilnctl.vocabulary.messages import Duration, joined, say

INTERLOCK_AGE_S = 3.0  # an interlock's signal is stale when it is older, whatever its device's period
_LONGEST_WATCHDOG_S = 5.0
_GOOD_PERIOD_S = 1.0
_FEEDS_WASTE_OR_FUEL = tuple(
    name
    for equipment in ("ram", "screw", "kiln_burner", "afterburner_burner")
    for name, definition in EQUIPMENT[equipment].items()
    if definition.direction == "out"
)
# What lies behind a value that is worked out, or a fault that the feeder reports.
_BEHIND = {
    **{each.signal: each.sensors for each in CONDITIONS},
    "screw_speed": ("feed_rate", "feeder_running"),
    "ram_forward_request": ("feeder_running",),
}


class Hazard(NamedTuple):
    key: str  # of plant.yaml
    text: str  # what is wrong, and what to change

    def __str__(self) -> str:
        return say("{key}: {text}", key=self.key, text=self.text)


def hazards(config: Config) -> list[Hazard]:
    return [*_outputs_left_on(config), *_signals_too_old(config)]


def interlock_signals(config: Config) -> frozenset[str]:
    """The declared inputs that an interlock judges. The stack's analysers are judged by their means."""
    names: set[str] = set()
    for interlock in interlocks(config):
        names.update(interlock.signals)
        names.update(name for check in interlock.checks if isinstance(check, Known) for name in check.needed)
    names.update([source for name in names for source in _BEHIND.get(name, ())])
    signals = config.signals
    found = [name for name in names - EQUIPMENT["analyser"].keys() if name in signals]
    found = [name for name in found if signals[name].direction == "in"]
    for name in found:  # it grows: a contact that marks a signal bad may have such a contact itself
        gates = {signals[name].bad_when, signals[name].calibrating_when}
        gates.update(conversion.needs if (conversion := signals[name].conversion) else ())
        found.extend(gate for gate in gates if gate and gate not in found)
    return frozenset(found)


def urgent_signals(config: Config) -> frozenset[str]:
    """What a slow device must give first, and within a second."""
    handshake = {"plc_counter", "permit_active", "control_granted"}
    return interlock_signals(config) | (handshake & config.signals.keys())


def unguarded_outputs(config: Config) -> frozenset[str]:
    """The outputs for waste or fuel that kilnctl writes, and that no sound watchdog would switch off."""
    signals = config.signals
    feeding = [name for name, each in config.logic.driven.items() if each.feeds]
    if config.control.mode == "full" and "control_request" in signals:
        feeding += _FEEDS_WASTE_OR_FUEL
    return frozenset(
        name
        for name in feeding
        if name in signals
        and signals[name].device != config.plc
        and _watchdog_fault(signals[name].device, config.devices[signals[name].device], config.scan, name)
    )


def _shortest_watchdog_s(device: Device, scan: float) -> float:
    """Outputs are written each scan, and one write may be late."""
    return 2 * max(scan, device.addressing.pause_s(device))


def _watchdog_fault(name: str, device: Device, scan: float, outputs: str) -> str:
    if device.watchdog is None:
        return say(
            "{outputs} on {name} would stay on if kilnctl died: "
            "the PLC's watchdog does not reach that device.",
            outputs=outputs,
            name=name,
        )
    if device.watchdog > _LONGEST_WATCHDOG_S:
        return say(
            "{outputs} on {name} would stay on for {time} if kilnctl died.",
            outputs=outputs,
            name=name,
            time=Duration(device.watchdog),
        )
    if device.watchdog < _shortest_watchdog_s(device, scan):
        return say(
            "{outputs} on {name} would go off and on between kilnctl's writes.", outputs=outputs, name=name
        )
    return ""


def _by_device(config: Config, names: frozenset[str]) -> Iterator[tuple[str, Device, str]]:
    for name, device in config.devices.items():
        if own := [each for each in sorted(names) if config.signals[each].device == name]:
            yield name, device, joined(own)


def _outputs_left_on(config: Config) -> Iterator[Hazard]:
    plc = config.plc
    for name, device, outputs in _by_device(config, unguarded_outputs(config)):
        text = say(
            "{fault} Set up a watchdog of {shortest} to {longest} in {name} and declare it here, "
            "or wire through {plc}.",
            fault=_watchdog_fault(name, device, config.scan, outputs),
            shortest=Duration(_shortest_watchdog_s(device, config.scan)),
            longest=Duration(_LONGEST_WATCHDOG_S),
            name=name,
            plc=plc,
        )
        yield Hazard(f"devices.{name}.watchdog", text)


def _signals_too_old(config: Config) -> Iterator[Hazard]:
    for name, device, signals in _by_device(config, interlock_signals(config)):
        if device.period and device.period + config.scan >= INTERLOCK_AGE_S:
            text = say(
                "{name} is read every {period}, but the interlocks need {signals} younger than {age}. "
                "Set a period of {better}, or read from a faster device.",
                name=name,
                period=Duration(device.period),
                signals=signals,
                age=Duration(INTERLOCK_AGE_S),
                better=Duration(_GOOD_PERIOD_S),
            )
            yield Hazard(f"devices.{name}.period", text)
