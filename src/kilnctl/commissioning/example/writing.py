"""Fills in the example: the block, the fallback loops of the simulated PLC, and this site's addresses."""

from dataclasses import dataclass

from kilnctl.commissioning.example.places import place_of
from kilnctl.commissioning.example.scl import as_scl
from kilnctl.commissioning.program import (
    block_contacts,
    block_outputs,
    literal,
    own_variables,
    structured_text,
    template,
)
from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.io.scaling import IEC_TYPES, Scaling
from kilnctl.plant import handshake
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.simulator import fallback
from kilnctl.simulator.plc import OWN, field_signals
from kilnctl.simulator.simulation import AT_700_KG_H

_THERMOCOUPLES = ("afterburner_temp_a", "afterburner_temp_b", "afterburner_temp_c")
_BURNERS = ("kiln_burner", "afterburner_burner")
_FLAMES = ("kiln_burner_flame", "afterburner_burner_flame")
# What the fallback reads beside an output, other than a loop's measurement.
_NEEDS = {
    **{f"{burner}_run": (*_FLAMES, "exhaust_fan_running", "air_fan_running") for burner in _BURNERS},
    "filter_pulse": ("filter_dp",),
    "weigher_fill": ("charge_weight",),
    "ram_forward_request": ("gate_open", "gate_shut", "ram_forward", "ram_home"),
    "cooling_air_fan_run": ("boiler_inlet_temp",),
}


@dataclass(frozen=True)
class _Input:
    """An input of the fallback. A contact has no `valid`."""

    value: str
    valid: str | None
    unit: str


def _real(number: float) -> str:
    """With the point that IEC 61131-3 wants."""
    digits, _, power = f"{number + 0.0:.9g}".partition("e")
    return digits + ("" if "." in digits else ".0") + (f"E{power}" if power else "")


def _linear(text: str, gain: float, shift: float) -> str:
    text = text if abs(gain - 1) < 1e-12 else f"({_real(gain)} * {text})"
    return f"({text} {'+' if shift > 0 else '-'} {_real(abs(shift))})" if shift else text


def _standard(signal: Signal, raw: str) -> str:
    """The expression for a raw variable in its standard unit: a BOOL for a contact, and else a REAL."""
    scaling = Scaling(signal)
    if signal.definition.kind == "contact":
        if signal.type == "bool":
            return f"(NOT {raw})" if signal.invert else raw
        return f"({raw} = {literal(signal, 1.0)})" if signal.invert else f"({raw} <> {literal(signal, 0.0)})"
    real = raw if signal.type == "float32" else f"{IEC_TYPES[signal.type]}_TO_REAL({raw})"
    return _linear(real, scaling.value(1) - scaling.value(0), scaling.value(0))


def _raw(signal: Signal, standard: str) -> str:
    scaling = Scaling(signal)
    if signal.definition.kind == "contact":
        if signal.type == "bool":
            return f"(NOT {standard})" if signal.invert else standard
        return f"SEL(G := {standard}, IN0 := {literal(signal, 0.0)}, IN1 := {literal(signal, 1.0)})"
    gain = scaling.value(1) - scaling.value(0)
    real = _linear(standard, 1 / gain, -scaling.value(0) / gain)
    return real if signal.type == "float32" else f"REAL_TO_{IEC_TYPES[signal.type]}({real})"


def _input(config: Config, name: str) -> _Input:
    """One that is not on the PLC is a variable to wire, in the standard unit."""
    definition, signal = CATALOGUE[name], config.signals[name] if name in config.on_the_plc() else None
    value = _standard(signal, name) if signal else name
    if definition.kind == "contact":
        return _Input(value, None, "")
    if signal is None:
        return _Input(value, f"{name}_valid", definition.unit)
    low, high = signal.definition.range
    margin = 0.02 * (high - low) if signal.raw_4_20 else 0.0  # a loop is sound a little outside its span
    return _Input(
        value, f"({value} >= {_real(low - margin)}) AND ({value} <= {_real(high + margin)})", definition.unit
    )


def example_program(config: Config, *, scl: bool = False) -> str:
    block = structured_text(config)
    on_the_plc, outputs, contacts = config.on_the_plc(), block_outputs(config), block_contacts(config)
    every = fallback.loops_of(config)
    loops = {name: loop for name, loop in every.items() if name in outputs}
    burners = [burner for burner in _BURNERS if f"{burner}_run" in outputs]
    on_off = {burner: every[f"{burner}_rate"][:2] for burner in burners if f"{burner}_rate" not in loops}
    probes = [name for name in _THERMOCOUPLES if name in on_the_plc] or [_THERMOCOUPLES[0]]
    needed = [*probes, "feeder_running", "afterburner_burner_flame"] if outputs else []
    needed += [loop[0] for loop in (*loops.values(), *on_off.values()) if loop[0] in CATALOGUE]
    needed += [name for output in outputs for name in _NEEDS.get(output, ())]
    inputs = {name: _input(config, name) for name in needed}
    read = list(dict.fromkeys([*contacts, *inputs]))
    shown = {name: each for name, each in field_signals(config).items() if each in on_the_plc}
    written = [name for name in (*OWN, *shown.values()) if name in on_the_plc]
    from_kilnctl = config.outputs_on_the_plc()
    used = {*read, *written, *from_kilnctl}
    # The site's own names could be anything, a keyword too.
    variables = {
        name: name if name in used or name in CATALOGUE else f"own_signal_{number}"
        for number, name in enumerate(on_the_plc)
        if name in used or config.devices[config.plc].test_rig
    }
    site_outputs = own_variables(config)
    variables |= site_outputs
    places = {
        name: place_of(config, name, variable, scl=scl, sensed=name not in (*written, *from_kilnctl))
        for name, variable in variables.items()
    }
    places = {name: place for name, place in places.items() if name in used or place.rig_copy}
    signals, feed = config.signals, config.control.feed_rate
    # With no weigher, a stroke holds what it holds.
    unweighed = feed and "weigher_fill" not in outputs
    every_s = 3600 * config.control.charge / feed if unweighed else fallback.CHARGE_EVERY_S
    field = {name: _standard(signal, f"link.field_{name}") for name, signal in outputs.items()}
    text = template("example/program.j2").render(
        scl=scl,
        block=block,
        real=_real,
        places=places,
        packs=any("pack(" in line for place in places.values() for line in place.store),
        to_wire={name: CATALOGUE[name] for name in read if name not in on_the_plc},
        fetched=[name for name in (*read, *from_kilnctl) if name in on_the_plc],
        handshake=[name for name in handshake.HANDSHAKE if name in from_kilnctl],
        contacts={name: _input(config, name).value for name in contacts},
        inputs=inputs,
        probes=probes,
        outputs={name: CATALOGUE[name].kind == "contact" for name in outputs},
        own={name: _raw(signal, f"fallback.{name}") for name, signal in outputs.items()},
        field=field,
        reports={
            "plc_counter": "link.plc_counter",
            **{name: _raw(signals[name], f"link.{name}") for name in OWN[1:] if name in on_the_plc},
            **{each: _raw(signals[each], field[name]) for name, each in shown.items() if name in outputs},
        },
        shown=shown,
        site_outputs=site_outputs,
        loops=loops,
        burners=burners,
        on_off=on_off,
        cooling_c=every["cooling_air_fan"][1],
        control=config.control,
        rules=fallback,
        usual=AT_700_KG_H,
        sequence=config.sequence,
        charge_kg=feed * every_s / 3600,
        charge_every_s=every_s,
        screw_speed=min(100.0, 100 * feed / config.control.screw_capacity),
    )
    if not scl:
        return text + "\n"
    own = {name: signals[name] for name in on_the_plc}
    sources = config.devices[config.plc].addressing.scl_sources(own)
    head, _, units = text.partition("*)\n\n")
    return f"{head}*)\n\n{sources}{as_scl(units)}"
