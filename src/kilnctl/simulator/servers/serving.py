"""Serves a simulator in real time over Modbus TCP, by the site's own register map."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.io.codec import MARKER, MARKER_ADDRESS, decode, encode
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError

_CYCLE_S = 0.02
_TABLES = {
    1: "coil",
    5: "coil",
    15: "coil",
    2: "discrete",
    4: "input",
}  # by function code; the rest are holding


class _Image:
    """pymodbus's datastore, answering straight from the simulator. Unmapped addresses are refused."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._places: dict[tuple[int, str, int], tuple[str, Signal]] = {}

    def add(self, unit: int, name: str, signal: Signal) -> None:
        for offset in range(signal.width):
            self._places[unit, signal.table, signal.address + offset] = name, signal

    def _find(self, unit: int, function: int, address: int, count: int) -> dict[str, Signal] | None:
        if not self._simulator.link_up:
            raise NoSuchIdException("the link is cut")  # which the server answers with silence
        found = [
            self._places.get((unit, _TABLES.get(function, "holding"), address + n)) for n in range(count)
        ]
        return dict(each for each in found if each) if found and all(found) else None

    def _words(self, signals: dict[str, Signal]) -> tuple[int, list[int]]:
        words = [
            word
            for name, signal in signals.items()
            for word in encode(signal, self._simulator.registers[name])
        ]
        return next(iter(signals.values())).address, words

    async def async_getValues(
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        if (signals := self._find(unit, function, address, count)) is None:
            return (
                MARKER
                if (function, address, count) == (4, MARKER_ADDRESS, len(MARKER))
                else ExcCodes.ILLEGAL_ADDRESS
            )
        first, words = self._words(signals)
        return words[address - first :][:count]

    async def async_setValues(
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None:
        if (signals := self._find(unit, function, address, len(values))) is None:
            return ExcCodes.ILLEGAL_ADDRESS
        first, words = self._words(signals)
        words[address - first : address - first + len(values)] = values
        for name, signal in signals.items():
            self._simulator.write(name, decode(signal, words[signal.address - first :][: signal.width]))
        return None


@asynccontextmanager
async def serve(
    config: Config, simulator: Simulator, listen: tuple[str, int] | None = None
) -> AsyncIterator[list[str]]:
    """Gives the addresses served. `listen` replaces the PLC's."""
    plc = config.devices[config.signals["plc_counter"].device]
    images: dict[tuple[str, int], _Image] = {}
    for name, signal in config.signals.items():
        device = config.devices[signal.device]
        endpoint = device.host, device.port
        endpoint = listen if listen and endpoint == (plc.host, plc.port) else endpoint
        images.setdefault(endpoint, _Image(simulator)).add(device.unit_id, name, signal)
    async with AsyncExitStack() as stack:
        for (host, port), image in images.items():
            try:  # pymodbus would not say why it cannot listen
                socket.create_server(
                    (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
                ).close()
            except OSError as error:
                raise InputError(
                    f"Cannot listen on {host}:{port}: {str(error.strerror).partition(' (')[0]}. "
                    "End what uses that port, or choose another with --listen HOST:PORT."
                ) from None
            unused = SimDevice(0, SimData(0, datatype=DataType.REGISTERS))
            server = ModbusTcpServer(unused, address=(host, port), ignore_missing_devices=True)
            server.context = cast(Any, image)
            await server.serve_forever(background=True)
            stack.push_async_callback(server.shutdown)
        stack.callback(asyncio.create_task(_in_real_time(simulator)).cancel)
        yield [f"{host}:{port}" for host, port in images]


async def _in_real_time(simulator: Simulator) -> None:
    last = time.monotonic()
    while True:
        await asyncio.sleep(_CYCLE_S)
        now = time.monotonic()
        simulator.advance(now - last)
        last = now
