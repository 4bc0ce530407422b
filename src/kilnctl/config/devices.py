"""The devices that signals are read from, and the checks of the map that joins the two."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from kilnctl.config.section import Misfit, Section
from kilnctl.config.signals import Signal
from kilnctl.vocabulary.errors import suggest


class Device(Section):
    protocol: Literal["modbus"] = "modbus"
    """Modbus TCP."""
    host: Annotated[str, Field(pattern=r"^[\w:-]{1,63}(\.[\w-]{1,63})*$")] = "127.0.0.1"
    """Its address or name."""
    port: Annotated[int, Field(ge=1, le=65535)] = 5020
    """Its TCP port."""
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    """The Modbus unit."""


def check_map(devices: Mapping[str, Device], signals: Mapping[str, Signal]) -> None:
    """Raises a Misfit for a signal that has no place on its device, or shares one."""
    taken: dict[tuple[Device, str, int], str] = {}
    for name, signal in signals.items():
        key, bits = f"signals.{name}", signal.table in ("coil", "discrete")
        if signal.device not in devices:
            raise Misfit(
                f"{key}.device", f'there is no device "{signal.device}".{suggest(signal.device, devices)}'
            )
        if bits != (signal.type == "bool"):
            raise Misfit(
                f"{key}.type", "coil and discrete hold the type bool, and input and holding the others."
            )
        if bits and signal.role.kind != "contact":
            raise Misfit(f"{key}.table", "this signal is a number. Put it in an input or holding register.")
        if signal.direction == "out" and signal.table in ("discrete", "input"):
            raise Misfit(f"{key}.table", f"{signal.table} cannot be written. Use coil or holding.")
        if signal.address + signal.width > 65536:
            raise Misfit(f"{key}.address", f"a {signal.type} here runs past the last address, 65535.")
        for address in range(signal.address, signal.address + signal.width):
            if (other := taken.setdefault((devices[signal.device], signal.table, address), name)) != name:
                raise Misfit(
                    f"{key}.address",
                    f"overlaps {other} at {signal.table} {address}. Move one; a float32 takes 2 registers.",
                )
