"""One Modbus TCP device, served by a task of its own so that it can never hold up the scan."""

import asyncio
import logging
import time
from collections.abc import Mapping

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from kilnctl.config.devices import Device
from kilnctl.config.signals import Signal
from kilnctl.io.blocks import Block, blocks
from kilnctl.io.codec import MARKER, MARKER_ADDRESS, decode, encode
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import LinkStatus

log = logging.getLogger(__name__)
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs each failed attempt; we log each change

_TIMEOUT_S = 1.0
_RECONNECT_PAUSE_S = 0.25
_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class _BadReply(Exception):
    pass


class ModbusLink:
    def __init__(self, name: str, device: Device, signals: Mapping[str, Signal]) -> None:
        self._name, self._device, self._signals = name, device, signals
        self._blocks = blocks(signals)
        self._latest: dict[str, tuple[float | str, float]] = {}  # a value or why there is none, and when
        self._poll: asyncio.Future[None] | None = None
        self._write: tuple[Mapping[str, float], asyncio.Future[None]] | None = None
        self._wake = asyncio.Event()
        self._down: str | None = "not connected yet"
        self._failures = 0
        self._round_trip_ms: float | None = None
        self.simulated = False

    def poll(self) -> asyncio.Future[None]:
        """Asks for a read of every signal. The future is done when they are in."""
        if self._poll is None:
            self._poll = asyncio.get_running_loop().create_future()
        self._wake.set()
        return self._poll

    def write(self, outputs: Mapping[str, float]) -> asyncio.Future[None]:
        """Replaces any write that has not gone out yet: an old output must never follow a newer one."""
        done = asyncio.get_running_loop().create_future()
        self._write = {name: value for name, value in outputs.items() if name in self._signals}, done
        self._wake.set()
        return done

    def readings(self) -> dict[str, Reading]:
        if self._down:
            return dict.fromkeys(self._signals, Reading.stale(self._down))
        now, readings = time.monotonic(), {}
        for name, (value, asked) in self._latest.items():
            age = now - asked
            readings[name] = (
                Reading.bad(value, age) if isinstance(value, str) else self._signals[name].judge(value, age)
            )
        return readings

    def status(self) -> LinkStatus:
        return {
            "up": self._down is None,
            "address": f"{self._device.host}:{self._device.port}",
            "text": self._down or "",
            "failures": self._failures,
            "round_trip_ms": self._round_trip_ms,
        }

    async def run(self) -> None:
        """Connects and reconnects until cancelled. pymodbus's own retries would let a write land late."""
        device, task = self._device, asyncio.current_task()
        while task and not task.cancelling():  # pymodbus turns a cancellation into an error of its own
            client = AsyncModbusTcpClient(
                device.host, port=device.port, timeout=_TIMEOUT_S, retries=0, reconnect_delay=0
            )
            try:
                if not await client.connect():
                    raise _BadReply("cannot connect")
                await self._serve(client)
            except (ModbusException, OSError, _BadReply) as error:
                if task.cancelling():
                    return
                self._fail(str(error) if isinstance(error, _BadReply) else "no reply")
            finally:
                client.close()
            await asyncio.sleep(_RECONNECT_PAUSE_S)

    def _fail(self, why: str) -> None:
        if self._down is None or not self._failures:
            self._failures += 1
            log.warning("No link to %s at %s: %s. Waiting for it.", self._name, self.status()["address"], why)
        self._down = why

    async def _serve(self, client: AsyncModbusTcpClient) -> None:
        self.simulated = await self._read(client, Block("input", MARKER_ADDRESS, len(MARKER))) == MARKER
        self._write = None  # nothing is kept across an outage
        while True:
            await self._wake.wait()
            self._wake.clear()
            if write := self._write:
                self._write = None
                await self._send(client, write[0])
                write[1].set_result(None)
            if poll := self._poll:
                self._poll = None
                await self._read_all(client)
                poll.set_result(None)

    async def _read_all(self, client: AsyncModbusTcpClient) -> None:
        began = time.monotonic()
        for block in self._blocks:
            asked = time.monotonic()
            words = await self._read(client, block)
            for name, signal in block.signals.items():
                at = signal.address - block.address
                self._latest[name] = (
                    words if isinstance(words, str) else decode(signal, words[at : at + signal.width]),
                    asked,
                )
        self._round_trip_ms = round((time.monotonic() - began) * 1000, 2)
        if self._down:
            self._down = None
            log.info("Linked to %s at %s.", self._name, self.status()["address"])

    async def _read(self, client: AsyncModbusTcpClient, block: Block) -> list[int] | str:
        """The block's words or bits, or why the device refused them."""
        function = _READ_FUNCTIONS[block.table]
        request = (
            client.read_coils,
            client.read_discrete_inputs,
            client.read_holding_registers,
            client.read_input_registers,
        )[function - 1]
        reply = await request(block.address, count=block.count, device_id=self._device.unit_id)
        if reply.isError():
            last = block.address + block.count - 1
            return f"Modbus exception {reply.exception_code} for {block.table} {block.address}-{last}"
        words = list(map(int, reply.registers if function > 2 else reply.bits[: block.count]))
        if reply.function_code != function or len(words) != block.count:  # pymodbus checks neither
            raise _BadReply("a reply does not match its request")
        return words

    async def _send(self, client: AsyncModbusTcpClient, outputs: Mapping[str, float]) -> None:
        """The permit goes first. If the device refuses a write, the heartbeat is not sent after it."""
        unit = self._device.unit_id
        parts = blocks({name: self._signals[name] for name in outputs})
        for block in sorted(
            parts, key=lambda each: ("charge_permit" not in each.signals, "heartbeat" in each.signals)
        ):
            words = [word for name, signal in block.signals.items() for word in encode(signal, outputs[name])]
            if block.table == "coil":
                reply = await client.write_coils(
                    block.address, [bool(word) for word in words], device_id=unit
                )
            else:
                reply = await client.write_registers(block.address, words, device_id=unit)
            if reply.isError():
                raise _BadReply(
                    f"Modbus exception {reply.exception_code} on writing {', '.join(block.signals)}"
                )
