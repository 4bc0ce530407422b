"""Neighbouring signals merged into one request."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from kilnctl.config.signals import Signal

_MOST = 120  # registers or bits; within Modbus's limit for any read or write


@dataclass
class Block:
    table: str
    address: int
    count: int = 0
    signals: dict[str, Signal] = field(default_factory=dict)


def blocks(signals: Mapping[str, Signal]) -> list[Block]:
    """No block spans a gap: a device may lack what lies between, and a write there would do harm."""
    merged: list[Block] = []
    for name, signal in sorted(signals.items(), key=lambda item: (item[1].table, item[1].address)):
        last = merged[-1] if merged else None
        if (
            not last
            or (last.table, last.address + last.count) != (signal.table, signal.address)
            or last.count + signal.width > _MOST
        ):
            merged.append(last := Block(signal.table, signal.address))
        last.signals[name] = signal
        last.count += signal.width
    return merged
