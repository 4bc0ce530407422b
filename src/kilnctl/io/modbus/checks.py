"""Refuses a Modbus signal that has no place of its own, and a line that cannot keep up."""

from collections.abc import Mapping
from math import ceil

from kilnctl.config.addressing import Taken
from kilnctl.config.devices import plc_of, signals_on
from kilnctl.config.section import Misfit
from kilnctl.io.modbus.blocks import blocks
from kilnctl.io.modbus.keys import BIT_TABLES, ModbusDevice, ModbusSignal

_TURNAROUND_S = 0.005  # allowed for a serial device to begin its reply
_FULLEST_LINE = 0.9


def check_address(
    name: str, signal: ModbusSignal, device: ModbusDevice, signals: Mapping[str, ModbusSignal], taken: Taken
) -> None:
    key = f"signals.{name}"
    if signal.table is None or signal.address is None:
        missing = "table" if signal.table is None else "address"
        raise Misfit(
            f"{key}.{missing}", "is missing. Give `table` and `address`, or a `reference` like 30001."
        )
    if signal.table in BIT_TABLES and (signal.type != "bool" or signal.bit is not None):
        raise Misfit(f"{key}.type", "coil and discrete hold the type bool alone, with no `bit`.")
    if signal.table not in BIT_TABLES and (signal.type == "bool") != (signal.bit is not None):
        raise Misfit(f"{key}.type", "in a register, the type bool and a `bit` from 0 to 15 go together.")
    if signal.bits == 8:
        raise Misfit(f"{key}.type", "a Modbus register has 16 bits. Use int16 or uint16, or a `bit` of it.")
    if (signal.bit or 0) > 15:
        raise Misfit(f"{key}.bit", "should be from 0 to 15: a register has 16 bits.")
    if signal.direction == "out" and signal.table in ("discrete", "input"):
        raise Misfit(f"{key}.table", f"{signal.table} cannot be written. Use coil or holding.")
    if signal.address + signal.width > 65536:
        raise Misfit(f"{key}.address", f"a {signal.type} here runs past the last address, 65535.")
    for address in range(signal.address, signal.address + signal.width):
        place = device.endpoint, device.unit_id, signal.table, address
        other = taken.setdefault(place, name)
        if signal.bit is not None and signals[other].bit is not None:
            if signals[other].direction != signal.direction:
                raise Misfit(
                    f"{key}.address",
                    f"shares a register with {other}. Output bits are written a whole register at a time, "
                    "so keep inputs out of it.",
                )
            own = not (signal.catalogued and signals[other].catalogued)
            if own and signal.direction == "out" and signals[other].device != signal.device:
                raise Misfit(
                    f"{key}.address",
                    f"shares a register with {other}, and each would overwrite the other. "
                    "Put both on one device.",
                )
            other = taken.setdefault((*place, signal.bit), name)
        if other != name:
            raise Misfit(
                f"{key}.address",
                f"overlaps {other} at {signal.table} {address}. Move one; a float32 takes 2 registers.",
            )


def check_line(units: Mapping[str, ModbusDevice], signals: Mapping[str, ModbusSignal], scan: float) -> None:
    first_name, first = next(iter(units.items()))
    busy: dict[str, float] = {}  # the share of the line's time that each device takes
    for name, device in units.items():
        for key in ("protocol", "baud", "parity", "stop_bits"):
            if getattr(device, key) != getattr(first, key):
                raise Misfit(f"devices.{name}.{key}", f"differs from that of {first_name}, on the same line.")
        if sum(other.unit_id == device.unit_id for other in units.values()) > 1 and device.rtu:
            raise Misfit(f"devices.{name}.unit_id", "is taken by another device on this serial line.")
        own = signals_on(name, signals)
        outputs = {each: signal for each, signal in own.items() if signal.direction == "out"}
        pause = max(each.request_pause for each in units.values())
        # Each request and its reply: their frames, and 3.5 bytes of silence after either.
        reads, writes = (
            sum(
                (block.size + frames + 7) * device.byte_time + pause + _TURNAROUND_S * device.rtu
                for block in planned
            )
            for planned, frames in (
                (blocks(own, device.max_gap, device.max_block), 13),
                (blocks(outputs, 0, device.max_block), 17),
            )
        )
        busy[name] = reads / max(device.period or 0, scan) + writes / scan
    if (load := sum(busy.values())) > _FULLEST_LINE:
        name = max(busy, key=busy.__getitem__)
        period = max(units[name].period or 0, scan)
        key = f"devices.{name}.period" if period > scan else "scan"
        line = f"at {first.baud} baud" if first.rtu else "with its request_pause"
        remedy = "make the scan" if name == plc_of(signals) else f"make {name}'s period"
        raise Misfit(
            key,
            f"the line {first.endpoint} cannot keep up {line}: it would be {load:.0%} busy, and {name} takes "
            f"{busy[name] * period * 1000:.0f} ms in every {period * 1000:.0f}. Speed the line up, or "
            f"{remedy} at least {ceil(period * load / _FULLEST_LINE * 100) * 10}ms.",
        )
