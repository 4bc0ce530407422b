"""The PLC's side of the handshake, as an IEC 61131-3 function block for this site's signals."""

import re

from jinja2 import Environment, PackageLoader, StrictUndefined

from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.io.commissioning.listing import where
from kilnctl.io.scaling import Scaling

_TYPES = {"bool": "BOOL", "int16": "INT", "uint16": "UINT", "int32": "DINT", "uint32": "UDINT"}
_TYPES |= {"int64": "LINT", "uint64": "ULINT", "float32": "REAL", "float64": "LREAL"}
_HANDSHAKE = ("heartbeat", "charge_permit", "control_request", "horn")
_FEEDING = ("gate_open_request", "ram_forward_request", "screw_speed")


def _off(signal: Signal) -> str:
    raw = Scaling(signal).raw(0.0)
    return "FALSE" if signal.type == "bool" else f"{raw + 0.0:.6f}" if "float" in signal.type else str(raw)


def structured_text(config: Config) -> str:
    plc = config.signals["plc_counter"].device
    signals = {name: signal for name, signal in config.signals.items() if signal.device == plc}
    templates = Environment(
        loader=PackageLoader("kilnctl.io", "commissioning"), undefined=StrictUndefined, trim_blocks=True
    )
    return templates.get_template("program.j2").render(
        # A node's name must not end its comment.
        where={name: re.sub(r'[^ A-Za-z0-9_.,:;="\[\]-]', "_", where(s)) for name, s in signals.items()},
        outputs=[
            {"name": name, "type": _TYPES[signal.type], "off": _off(signal) if name in _FEEDING else ""}
            for name, signal in signals.items()
            if signal.direction == "out" and name not in _HANDSHAKE
        ],
    )
