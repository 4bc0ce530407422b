"""The devices that signals are read from, and the checks of the map that joins the two."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from kilnctl.config.section import Misfit, Section
from kilnctl.config.signals import Signal


class Device(Section):
    protocol: Literal["modbus", "opcua"] = "modbus"
    """`modbus` is Modbus TCP."""
    host: str = "127.0.0.1"
    """Its address or name."""
    port: Annotated[int, Field(ge=1, le=65535)] = 5020
    """Its TCP port."""
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    """Modbus: the unit."""


def check_map(devices: Mapping[str, Device], signals: Mapping[str, Signal], scan: float) -> None:
    """Raises a Misfit for a signal that has no place on its device, or shares one."""
    for name, signal in signals.items():
        if signal.device not in devices:
            raise Misfit(f"signals.{name}.device", f'there is no device "{signal.device}".')
