"""Between a signal's value in its standard unit and its Modbus registers, high word first."""

import struct
from collections.abc import Sequence
from math import isfinite

from kilnctl.config.signals import Signal

# The simulator answers this at an input address where a real PLC has nothing. Only the historian is told.
MARKER_ADDRESS = 65528
MARKER = list(struct.unpack(">4H", b"KILN-SIM"))

_CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
_NUMBERS = {name: struct.Struct(">" + code) for name, code in _CODES.items()}
_WORDS = {name: struct.Struct(f">{number.size // 2}H") for name, number in _NUMBERS.items()}


def decode(signal: Signal, words: Sequence[int]) -> float:
    raw = (
        words[0]
        if signal.type == "bool"
        else _NUMBERS[signal.type].unpack(_WORDS[signal.type].pack(*words))[0]
    )
    gain, shift = signal.to_standard
    return float((raw * signal.scale + signal.offset) * gain + shift)


def encode(signal: Signal, value: float) -> list[int]:
    """An integer saturates at the ends of its type, and gives its largest value for NaN."""
    gain, shift = signal.to_standard
    raw = ((value - shift) / gain - signal.offset) / signal.scale
    if signal.type == "bool":
        return [raw > 0.5]
    if "int" in signal.type:
        count = 2 ** (16 * signal.width)
        low = 0 if signal.type.startswith("u") else -count // 2
        raw = min(max(round(raw), low), low + count - 1) if isfinite(raw) else low + count - 1
    return list(_WORDS[signal.type].unpack(_NUMBERS[signal.type].pack(raw)))
