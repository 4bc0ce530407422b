"""The PLC's side of the handshake, as an IEC 61131-3 function block for this site's signals."""

import re
from functools import cache
from importlib.resources import files
from zlib import crc32

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from kilnctl.commissioning.listing import where
from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.io.scaling import IEC_TYPES, Scaling
from kilnctl.plant import handshake

_SWITCHED_OFF = {
    "NOT permit_active": handshake.OFF_WITHOUT_PERMIT,
    "emergency_active": handshake.OFF_IN_EMERGENCY,
    "afterburner_held": handshake.OFF_WITH_AFTERBURNER,
}
# The contacts that the block needs beside an output.
_CONTACTS = {"gate_open_request": ("ram_home",), "ram_forward_request": ("gate_open", "gate_shut")}
# Most keywords and standard functions are one word. The rest, and the names that the programs make up:
_PLAIN = re.compile(r"[a-z0-9]+(_[a-z0-9]+)+")
_RESERVED = re.compile(
    r"^(end|var|any|non|read|initial|function|ref|[rf]|own|kept|logic)_|_(to|of|and)_|_(valid|words?|time|hi|lo)$"
)
_OFF_WHEN = {"waste": "NOT permit_active", "fuel": "emergency_active"}


def literal(signal: Signal, value: float) -> str:
    raw = Scaling(signal).raw(value)
    if signal.type == "bool":
        return "TRUE" if raw else "FALSE"
    return f"{raw + 0.0:.6f}" if "float" in signal.type else str(raw)


def place_in_comment(config: Config, name: str) -> str:
    """An address must not end its comment."""
    return re.sub(r'[^ A-Za-z0-9_.,:;="\[\]-]', "_", where(config, name))


def _contact_note(config: Config, name: str, on_the_plc: bool) -> str:
    if (signal := config.signals.get(name)) is None:
        return ""
    if not on_the_plc:
        return "kilnctl reads it from another device: wire it to the PLC too"
    return place_in_comment(config, name) + (", which is inverted: pass NOT of it" if signal.invert else "")


def block_outputs(config: Config) -> dict[str, Signal]:
    """Those that pass through the block, each with an `own_` input and a `field_` output."""
    names = config.outputs_on_the_plc()
    others = {*handshake.HANDSHAKE, *config.own_outputs}
    return {name: config.signals[name] for name in names if name not in others}


def own_variables(config: Config) -> dict[str, str]:
    """By each of the site's own outputs on the PLC, a name that is no keyword and no other variable's."""
    own = config.own_outputs
    return {name: _variable(name) for name in config.outputs_on_the_plc() if name in own}


def _variable(name: str) -> str:
    """It rests on the name alone, so that the PLC's wiring holds when other outputs come and go."""
    if _PLAIN.fullmatch(name) and not _RESERVED.search(name) and name not in _template_words():
        return name
    tidy = "_".join(filter(None, name.split("_")))
    return f"logic_{name}_out" if tidy == name else f"logic_{tidy}_{crc32(name.encode()):08x}"


@cache
def _template_words() -> frozenset[str]:
    folder = files("kilnctl.commissioning")
    texts = (folder.joinpath(name).read_text("utf-8") for name in ("program.j2", "example/program.j2"))
    return frozenset(re.findall(r"\w+", " ".join(texts).lower()))


def block_contacts(config: Config) -> list[str]:
    beside = (contact for name in block_outputs(config) for contact in _CONTACTS.get(name, ()))
    return ["emergency_stop_ok", *beside]


def template(name: str) -> Template:
    loader = PackageLoader("kilnctl", "commissioning")
    return Environment(loader=loader, undefined=StrictUndefined, trim_blocks=True).get_template(name)


def structured_text(config: Config) -> str:
    signals = {name: config.signals[name] for name in config.on_the_plc()}
    outputs, contacts = block_outputs(config), block_contacts(config)
    guarded = [name for names in _SWITCHED_OFF.values() for name in names]
    gate = outputs.get("gate_open_request")
    return template("program.j2").render(
        where={name: place_in_comment(config, name) for name in signals},
        outputs=[{"name": name, "type": IEC_TYPES[signal.type]} for name, signal in outputs.items()],
        off={name: literal(signal, 0.0) for name, signal in outputs.items()},
        gate_on=gate and literal(gate, 1.0),
        switched_off={when: [n for n in names if n in outputs] for when, names in _SWITCHED_OFF.items()},
        contacts={name: _contact_note(config, name, name in signals) for name in contacts},
        holds=[name for name in handshake.HOLDS if name in config.outputs_on_the_plc()],
        proofs=[
            name for name in handshake.PROOF_OF_RESET if name in outputs and "control_request" in signals
        ],
        shows_its_reset=handshake.shows_its_reset(
            config.outputs_on_the_plc(), config.signals, config.control.mode == "full"
        ),
        elsewhere=[
            name for name in (*guarded, *config.own_outputs) if name in config.signals and name not in signals
        ],
        site_outputs=_site_outputs(config),
    )


def _site_outputs(config: Config) -> list[dict[str, str | None]]:
    fallbacks, feeding = config.own_outputs, {name: it.feeds for name, it in config.logic.driven.items()}
    return [
        {
            "name": variable,
            "type": IEC_TYPES[config.signals[name].type],
            "where": f"{place_in_comment(config, name)}{f', {name}' * (variable != name)}",
            "fallback": literal(config.signals[name], fallbacks[name]),
            "off_when": _OFF_WHEN.get(feeding.get(name) or ""),
        }
        for name, variable in own_variables(config).items()
    ]
