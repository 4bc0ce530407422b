"""Refuses own logic that does not fit the site, or that reaches into what is kilnctl's."""

from collections import defaultdict
from contextlib import suppress
from ipaddress import ip_address
from typing import TYPE_CHECKING

from kilnctl.config.addressing import Taken
from kilnctl.config.formula_text import blaming
from kilnctl.config.logic import OwnLoop, OwnOutput, types_of
from kilnctl.config.loops import setpoint_refusal
from kilnctl.config.protocols import family
from kilnctl.config.section import NAME, Misfit
from kilnctl.formulas.checking import Type, check_names, type_of
from kilnctl.formulas.terms import KEYWORDS
from kilnctl.plant.catalogue import CATALOGUE, DERIVED, VOTED_O2
from kilnctl.plant.figures import FIGURES
from kilnctl.plant.handshake import FIELD
from kilnctl.plant.loops import WIRING
from kilnctl.vocabulary.errors import suggest

if TYPE_CHECKING:
    from kilnctl.config.model import Config

# A test holds these equal to the controller's table.
BUILT_IN_INTERLOCKS = (
    *("link", "configuration", "emergency_stop", "exhaust_fan", "bypass_open", "low_temperature"),
    *("short_residence", "low_oxygen", "kiln_cold", "over_temperature", "draught", "combustion_air"),
    *("drum", "boiler", "filter", "feeder", "emissions", "recording"),
)
_LOOP_TRENDS = ("setpoint", "output")


def check_logic(config: "Config") -> None:
    if not config.logic and not config.own_outputs:
        return
    _check_entry_names(config)
    _check_outputs(config)
    _check_evidence(config)
    types = types_of(config.definitions)
    for entry, written in config.logic.formulas.items():
        part, _, name = entry.partition(".")
        with blaming(f"logic.{written.key}", written.text):
            check_names(written.formula, types)
            type_of(written.formula, types, types[name] if part in ("values", "outputs") else Type.TRUTH)
    for name, loop in config.logic.loops.items():
        _check_loop(config, name, loop)
    _ = config.logic.value_order
    _check_second_names(config)


def _check_entry_names(config: "Config") -> None:
    logic = config.logic
    for entry in logic.entries():
        if not NAME.fullmatch(entry.partition(".")[2]):
            raise Misfit(
                f"logic.{entry}",
                "a name is up to 63 lower-case letters, digits and _, and starts with a letter.",
            )
    meters = (name for name, each in (CATALOGUE | DERIVED).items() if each.kind == "meter")
    built_in = {*CATALOGUE, *DERIVED, *FIGURES, VOTED_O2, "time", *(f"{name}_total" for name in meters)}
    built_in.update(f"{loop}_{trend}" for loop in WIRING for trend in _LOOP_TRENDS)
    for name in logic.values:
        if name in config.signals:
            raise Misfit(f"logic.values.{name}", "a signal has this name. Choose another.")
        if name in built_in or name in KEYWORDS or name.startswith(("stack_", FIELD)):
            why = "This name" if name in built_in or name in KEYWORDS else f"{name.split('_')[0]}_ in a name"
            raise Misfit(f"logic.values.{name}", f"{why.lower()} has a meaning in kilnctl. Choose another.")
    for name in logic.interlocks:
        if name in BUILT_IN_INTERLOCKS:
            raise Misfit(
                f"logic.interlocks.{name}",
                "kilnctl has an interlock of this name, which own logic cannot replace. Choose another.",
            )
    for name in logic.loops:
        if name in WIRING:
            raise Misfit(
                f"logic.loops.{name}",
                f"kilnctl has a loop of this name, under control.loops.{name}. Choose another.",
            )
        for recorded in (f"{name}_{trend}" for trend in _LOOP_TRENDS):
            if recorded in built_in or recorded in config.signals or recorded in logic.values:
                raise Misfit(
                    f"logic.loops.{name}",
                    f"would be recorded as {recorded}, which is another signal's name. Rename one of them.",
                )


def _check_outputs(config: "Config") -> None:
    logic = config.logic
    writers: list[tuple[str, str, str, OwnOutput | OwnLoop]] = [
        *((name, f"logic.outputs.{name}", "", each) for name, each in logic.outputs.items()),
        *((each.output, f"logic.loops.{name}", ".output", each) for name, each in logic.loops.items()),
    ]
    written: dict[str, str] = {}
    for name, entry, below, rule in writers:
        key, signal = entry + below, config.signals.get(name)
        if name in CATALOGUE or name in DERIVED or name.startswith(("stack_", FIELD)):
            raise Misfit(
                key,
                f"{name} is kilnctl's, and own logic cannot write it. To stop charging, add an interlock.",
            )
        if signal is None:
            hint = suggest(name, (n for n in config.signals if n not in CATALOGUE))
            raise Misfit(
                key, f'there is no signal "{name[:70]}".{hint or " Declare it, with direction: out."}'
            )
        if signal.direction != "out":
            raise Misfit(key, f"{name} is an input. Add direction: out to signals.{name}.")
        if written.setdefault(name, entry) != entry:
            raise Misfit(key, f"{name} is written twice: {written[name]} writes it too. Keep one of them.")
        definition, fallback, key = signal.definition, rule.fallback, f"{entry}.fallback"
        low, high = definition.range
        if definition.kind == "contact":
            if below:
                raise Misfit(entry + below, f"{name} is a contact, and a loop moves a number.")
            if fallback not in (0, 1):
                raise Misfit(key, f"should be true or false, as {name} is a contact.")
        elif isinstance(fallback, bool) or not low <= fallback <= high:
            raise Misfit(key, f"should be a number in the range of {name}, {low:g} to {high:g}.")
        if rule.feeds and fallback:
            raise Misfit(
                key, f"should be off (false, or 0): {rule.feeds} must not be fed while kilnctl is away."
            )


def _check_evidence(config: "Config") -> None:
    """What kilnctl's own judgement rests on must come from the plant, or logic could sway it."""
    own = config.own_outputs
    for name, signal in config.signals.items():
        judged = signal.catalogued or signal.definition.kind == "pollutant"
        for key in ("bad_when", "calibrating_when") if judged else ():
            if (other := getattr(signal, key)) in own:
                raise Misfit(
                    f"signals.{name}.{key}",
                    f"{other} is written by own logic, which may not change how {name} is judged. "
                    "Name an input from the plant.",
                )


def _check_loop(config: "Config", name: str, loop: OwnLoop) -> None:
    key, definitions = f"logic.loops.{name}", config.definitions
    if (measured := definitions.get(loop.measurement)) is None:
        hint = suggest(loop.measurement, definitions)
        raise Misfit(f"{key}.measurement", f'there is no signal "{loop.measurement[:70]}".{hint}')
    if measured.kind == "contact":
        raise Misfit(f"{key}.measurement", f"{loop.measurement} is a contact, and a loop measures a number.")
    if refusal := setpoint_refusal(config, name, loop.setpoint):
        raise Misfit(f"{key}.setpoint", refusal)
    bottom, top = definitions[loop.output].range
    low, high = bottom if loop.low is None else loop.low, top if loop.high is None else loop.high
    for end, value in (("low", low), ("high", high)):
        if not bottom <= value <= top:
            raise Misfit(f"{key}.{end}", f"should be in the range of {loop.output}, {bottom:g} to {top:g}.")
    if low >= high:
        raise Misfit(f"{key}.low", "should be below high.")


def plain_host(host: str) -> str:
    """One spelling for each host, as far as that needs no name server."""
    with suppress(ValueError):
        address = ip_address(host)
        host = str(getattr(address, "ipv4_mapped", None) or address)
    return "127.0.0.1" if host.lower() in ("localhost", "::1", "::", "0.0.0.0") else host.lower()


def _check_second_names(config: "Config") -> None:
    """An own output must not reach another signal's address by another spelling of its device."""
    devices = {
        name: each.model_copy(update={"host": plain_host(each.host)}) for name, each in config.devices.items()
    }
    own = config.own_outputs
    taken: dict[str, Taken] = defaultdict(dict)
    for name in sorted(config.signals, key=own.__contains__):
        signal = config.signals[name]
        device = devices[signal.device]
        try:
            device.addressing.check_signal(
                name, signal, device, config.signals, taken[family(device.protocol)]
            )
        except Misfit:
            if name in own:
                raise
