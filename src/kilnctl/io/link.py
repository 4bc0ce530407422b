"""What every protocol shares: one device, served by a task of its own so that it cannot hold up the scan.

The rules, and why:

1. The scan asks and does not wait for a device that is behind. It takes the last answers with their age,
   counted from when they were asked for: a reply says nothing about the time after its request.
2. Past `stale_after` a value is stale. The last good value is never passed off as fresh.
3. A fault is first only a late scan: the last whole read ages while the link is made again. One lost
   packet must not stop the plant. Nothing read since the fault is used until everything has been read again,
   because the first replies after one may answer older requests.
4. A fault becomes an outage once those values are stale, or attempts have gone on failing. Then every signal
   carries the cause: stale if the device is silent, bad if it answers wrongly.
5. An address that the device refuses spoils only its own signals, so one wrong line blinds nothing else.
6. Writes are not queued. A new one replaces one that is waiting, and none is sent after it has expired: an
   old permit must never follow its withdrawal, nor an old heartbeat feed the PLC's watchdog.
7. A waiting write goes before the next read request, so a long read does not delay a trip. The permit goes
   first. The heartbeat vouches for the rest, so it goes last, and only if all before it was confirmed.
   A slow device is asked by priority, and written less often: see `rounds.py`.
8. Each cause is logged once in an outage, and a link that comes and goes gets few lines. A flood would bury
   the line that matters.

A protocol supplies `_connect`, `_read_all`, `_send` and `_disconnect`, and raises LinkError for every fault.
"""

import asyncio
import logging
import os
import socket
import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf
from time import monotonic

from kilnctl.config.devices import Device
from kilnctl.config.signals import Signal
from kilnctl.io.rounds import DEFERRED_AGE_S, B, Priorities, Rounds, Timing, trips
from kilnctl.io.rounds import Batch as Batch
from kilnctl.io.scaling import Scaling
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.status import LinkStatus

log = logging.getLogger(__name__)

RETRY_REFUSED_S = 1.0
_RECONNECT_PAUSE_S = 0.25
_RETRY_PAUSE_S = 0.05  # while the last values still hold
_OUTAGE_S = 0.7  # attempts that go on failing for this long are an outage
_FAULTS_APART_S = 600.0  # faults closer together than this are worth a line in the log
_WRITE_EXPIRY_S = 0.8  # within the PLC's watchdog
_LOG_BURST, _LOG_EVERY_S = 10, 60.0
_LATE = say("no answer in time")


class LinkError(Exception):
    """The device cannot be used. The message names the cause."""

    quality = Quality.STALE


class BadReply(LinkError):
    """It answers, but wrongly."""

    quality = Quality.BAD


class WriteRefused(Exception):
    """The device said no to a write, and can still be read."""


class WriteDeferred(WriteRefused):
    """It is busy, which is worth an alarm only if it lasts."""


class WriteExpired(Exception):
    """Its turn came too late, so the rest of it is not sent."""


def cannot_connect(error: OSError) -> LinkError:
    if isinstance(error, socket.gaierror):
        return LinkError(say("cannot connect: the host name is not known"))
    if isinstance(error, TimeoutError):
        return LinkError(say("cannot connect: nothing answers at this address"))
    if not error.errno:
        return LinkError(say("cannot connect: refused"))
    return LinkError(say("cannot connect: {cause}", cause=os.strerror(error.errno).lower()))


def no_reply(device: Device) -> str:
    return say("no reply within {timeout:.0f} ms", timeout=device.reply_timeout * 1000)


def reset(transport: asyncio.Transport) -> None:
    """Ends a connection so that the system does not go on trying to deliver an old write."""
    with suppress(OSError):
        transport.get_extra_info("socket").setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
        )
    transport.abort()


_Answer = tuple[Batch, Sequence[float | str], float]  # a batch, its raws, and when they were asked for


class _Log:
    """A link that keeps coming and going gets a few lines, and then one a minute."""

    def __init__(self) -> None:
        self._credit, self._counted, self._left_out = float(_LOG_BURST), monotonic(), 0

    def write(self, level: int, text: str) -> None:
        now = monotonic()
        self._credit = min(_LOG_BURST, self._credit + (now - self._counted) / _LOG_EVERY_S)
        self._counted = now
        if self._credit < 1:
            self._left_out += 1
            return
        self._credit -= 1
        log.log(
            level, "%s%s", text, f" ({self._left_out} more changes not logged.)" if self._left_out else ""
        )
        self._left_out = 0


class Link(ABC):
    """One device. The scan calls `poll`, `add_readings` and `write`, while `run` does the talking."""

    def __init__(self, name: str, device: Device, signals: Mapping[str, Signal], scan: float) -> None:
        self.name, self.device, self.signals = name, device, signals
        self.outputs = frozenset(name for name, signal in signals.items() if signal.direction == "out")
        self.own_period = device.period if device.period and device.period > scan else None
        self.cycle_s = 0.0  # how long the last round took
        self.tried = asyncio.Event()  # it has been read, or has failed, at least once
        self.simulated = False
        self.write_refusal = ""
        self.scalings = {name: Scaling(signal) for name, signal in signals.items()}
        self.rounds = Rounds(scan, self.own_period or scan)
        self._batches: Sequence[Batch] = ()
        self._stale_after = device.stale_after(scan)
        self._down: LinkError | None = LinkError(say("not connected yet"))
        self._fault: LinkError | None = None  # the latest, until everything has been read again
        self._attempts = 0  # that have failed since
        self._fault_at = self._mended_at = self._written_at = -inf
        self._repeats_logged = False
        self._last_whole: list[_Answer] = []
        self._scan = scan
        self._causes: set[str] = set()  # those logged in this outage
        self._refused: dict[str, str] = {}
        self._failures = 0
        self._log = _Log()
        self._read_at = -inf
        self._reading = False
        self._wake = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._poll: asyncio.Future[bool] | None = None
        self._polls_begun: list[asyncio.Future[bool]] = []
        self._ahead: tuple[dict[str, float], float] | None = None  # a write under way, and when it began
        self._write: tuple[Mapping[str, float], float, asyncio.Future[bool]] | None = None

    @abstractmethod
    async def _connect(self) -> None:
        """Leaves the device ready to be read, and `simulated` set."""

    @abstractmethod
    async def _read_all(self) -> None:
        """Reads the batches that `_round` picks, and calls `_send_waiting` before each request."""

    @abstractmethod
    async def _send(self, outputs: Mapping[str, float], expiry: float) -> None:
        """The permit goes first and the heartbeat last, and only if all before it was confirmed."""

    @abstractmethod
    async def _disconnect(self) -> None: ...

    def _write_requests(self) -> int:
        """How many requests a write of every output usually takes."""
        return bool(self.outputs - {"heartbeat"}) + ("heartbeat" in self.outputs)

    def _round(self, batches: Sequence[B]) -> list[B]:
        """Those to read now, in order: all of them after a fault, and on a device that is quick enough."""
        return self.rounds.begin(batches, monotonic(), whole=bool(self._down or self._fault))

    def prioritise(self, priorities: Priorities) -> None:
        self.rounds.priorities = priorities
        for batch in self._batches:
            batch.rank = None

    def timing(self) -> Timing:
        return self.rounds.timing([each for each in self._batches if each.names], self._write_requests())

    def close(self) -> None:  # noqa: B027
        """Lets go of what it shares with other links, once all of them have stopped."""

    def conditions(self) -> dict[str, str]:
        return {f"write.{self.name}": self.write_refusal} if self.write_refusal else {}

    @property
    def connected(self) -> bool:
        return self._outage() is None

    def poll(self) -> asyncio.Future[bool] | None:
        """Asks for a read of every signal. Gives a future to wait on, unless the device is behind or away."""
        if self._outage() or self._poll:
            return None
        self._poll = asyncio.get_running_loop().create_future()
        self._wake.set()
        return None if self._reading else self._poll

    def write(self, outputs: Mapping[str, float]) -> asyncio.Future[bool]:
        """Replaces any write that has not gone out yet: an old output must never follow a newer one."""
        self._drop_write()
        done = asyncio.get_running_loop().create_future()
        self._write = outputs, monotonic(), done
        self._wake.set()
        return done

    def add_readings(self, readings: dict[str, Reading]) -> None:
        now = monotonic()
        if down := self._outage():
            age = now - self._read_at if self._read_at > -inf else 0.0
            readings.update(
                dict.fromkeys(self.signals, Reading(quality=down.quality, age=age, reason=str(down)))
            )
            return
        oldest = self._stale_after
        if now - self.rounds.rationed_at < DEFERRED_AGE_S and not self._overdue(now):
            oldest = max(oldest, DEFERRED_AGE_S - self._scan)
        for batch, raws, asked in self._last_whole if self._fault else self._answers():
            age, stale = now - asked, None
            if age > oldest or (age > self._stale_after and batch in self.rounds.urgent):
                stale = Reading.stale(_LATE, age)
            for name, judge, raw in zip(batch.names, batch.judges, raws, strict=True):
                readings[name] = Reading.bad(raw, age) if isinstance(raw, str) else stale or judge(raw, age)

    def _answers(self) -> list[_Answer]:
        return [(batch, batch.raws, batch.asked) for batch in self._batches]

    def _overdue(self, now: float) -> bool:
        """Whether an urgent signal is too old. A round under way counts, unless it follows a fault."""
        if now - self._read_at <= self._stale_after:
            return False
        oldest = min((batch.asked for batch in self.rounds.urgent), default=-inf)
        return bool(self._fault) or now - oldest > self._stale_after

    def status(self) -> LinkStatus:
        overdue = _LATE if self._overdue(monotonic()) else ""
        text = str(self._outage() or overdue)
        return {
            "up": not text,
            "address": self.device.endpoint,
            "text": text,
            "failures": self._failures,
            "round_trip_ms": None if text else round(self.cycle_s * 1000, 2),
        }

    async def run(self) -> None:
        """Connects and reconnects until cancelled."""
        while True:
            try:
                await self._connect()
                await self._serve()
            except LinkError as error:
                self._fail(error)
            finally:
                await self._disconnect()
            await asyncio.sleep(self._pause())

    def _pause(self) -> float:
        if self._down:
            return _RECONNECT_PAUSE_S
        return _RETRY_PAUSE_S if self._attempts > 1 else 0.0

    async def _serve(self) -> None:
        await self._cycle()
        if self._down:
            self._log.write(logging.INFO, f"Linked to {self.name} at {self.device.endpoint}.")
        elif self._fault:
            self._note_mended(str(self._fault))
        self._down, self._fault, self._attempts = None, None, 0
        self._causes.clear()
        self.tried.set()
        if self.own_period:
            self._tick(self._read_at, self.own_period)
        try:
            while True:
                await self._wake.wait()
                self._wake.clear()
                await self._send_waiting()
                if self._poll:
                    await self._cycle()
                    if self._write:
                        self._wake.set()
        finally:
            if self._timer:
                self._timer.cancel()

    def _tick(self, start: float, period: float) -> None:
        """Polls at whole periods from `start`, so that a late read does not delay those after it."""

        def due() -> None:
            self.poll()
            self._tick(start, period)

        self._timer = asyncio.get_running_loop().call_later(period - (monotonic() - start) % period, due)

    async def _cycle(self) -> None:
        began, self._reading = monotonic(), True
        self._begin_poll()
        try:
            await self._read_all()
        finally:
            self._reading = False
        self._read_at, self.cycle_s = began, monotonic() - began
        self.rounds.end(self.cycle_s)
        self._last_whole = self._answers()
        self._end_polls(True)

    def _begin_poll(self) -> None:
        if self._poll:
            self._polls_begun.append(self._poll)
            self._poll = None

    def _end_polls(self, read: bool) -> None:
        while self._polls_begun:
            self._polls_begun.pop().set_result(read)

    async def _send_waiting(self, ahead: bool = False) -> None:
        """A write outlives a fault only as the newest, and only until the next scan is due."""
        if not (write := self._write):
            return
        began = monotonic()
        if (self._reading or self._poll) and not (ahead or self.rounds.may_interrupt(write[0], began)):
            return
        (outputs, given, done), self._write = write, None
        expiry = given + (min(self._scan, _WRITE_EXPIRY_S) if self._fault else _WRITE_EXPIRY_S)
        confirmed, timed, outputs = False, began < expiry, dict(outputs)
        self._ahead = (outputs, began) if ahead and "heartbeat" in outputs else None
        try:
            if timed:
                await self._send(outputs, expiry)
                confirmed, self.write_refusal, self._written_at = True, "", monotonic()
        except LinkError:
            self._write, timed = self._write or write, False  # a time-out is not how long a write takes
            raise
        except WriteExpired:
            pass
        except WriteRefused as refusal:
            if not (isinstance(refusal, WriteDeferred) and monotonic() - self._written_at < _OUTAGE_S):
                if (
                    text := say("{device} refuses a write: {cause}.", device=self.name, cause=str(refusal))
                ) != self.write_refusal:
                    self._log.write(logging.WARNING, text)
                self.write_refusal = text
        finally:
            if timed:
                self.rounds.wrote(outputs, began, monotonic(), confirmed)
            if self._write is not write:
                done.set_result(confirmed)

    async def _await_heartbeat(self) -> None:
        """Gives a write that went ahead the next scan's heartbeat, unless that scan trips."""
        if not self._ahead:
            return
        (outputs, began), self._ahead = self._ahead, None
        while not self._write and monotonic() < began + 1.5 * self._scan:
            await asyncio.sleep(self._scan / 20)
        if self._write and "heartbeat" in (newer := self._write[0]) and not trips(newer, outputs):
            outputs["heartbeat"] = newer["heartbeat"]

    def _drop_write(self) -> None:
        if self._write:
            self._write[2].set_result(False)
            self._write = None

    def _fail(self, error: LinkError) -> None:
        if not self._fault:
            self._failures, self._fault_at = self._failures + 1, monotonic()
        self._fault = type(error)(str(error))  # without its traceback, which holds the dead connection
        self._attempts += 1
        if self._outage():
            self._go_down(self._fault)

    def _outage(self) -> LinkError | None:
        if self._fault and not self._down:
            now = monotonic()
            lasting = self._attempts > 1 and now - self._fault_at > _OUTAGE_S
            if lasting or now - self._read_at > self._stale_after:
                self._go_down(self._fault)
        return self._down

    def _go_down(self, error: LinkError) -> None:
        if str(error) not in self._causes and len(self._causes) < _LOG_BURST:
            self._causes.add(str(error))
            self._log.write(logging.WARNING, f"No link to {self.name} at {self.device.endpoint}: {error}.")
        self._down = error
        self._drop_write()
        self._begin_poll()
        self._end_polls(False)
        self.tried.set()

    def _asked_again(self, cause: str) -> None:
        """Counts a request that failed and then succeeded on the same connection."""
        if not self._fault:
            self._failures += 1
            self._note_mended(cause)

    def _note_mended(self, cause: str) -> None:
        """One fault is only counted. A run of them is logged once."""
        before, self._mended_at = self._mended_at, monotonic()
        repeated = self._mended_at - before < _FAULTS_APART_S
        if repeated and not self._repeats_logged:
            self._log.write(
                logging.WARNING,
                f"The link to {self.name} at {self.device.endpoint} has had brief faults, the last: {cause}. "
                "More are only counted, in its status.",
            )
        self._repeats_logged = repeated

    def _note_refusals(self) -> None:
        """Logs the signals that the device has begun, or ceased, to refuse."""
        refused = {
            name: raw
            for batch in self._batches
            if batch.asked > -inf
            for name, raw in zip(batch.names, batch.raws, strict=True)
            if isinstance(raw, str)
        }
        if new := [name for name, why in refused.items() if self._refused.get(name) != why]:
            others = f" and {len(new) - 1} more" if len(new) > 1 else ""
            self._log.write(
                logging.WARNING, f"{self.name} does not give {new[0]}{others}: {refused[new[0]]}."
            )
        elif self._refused and not refused:
            self._log.write(logging.INFO, f"{self.name} gives all its signals again.")
        self._refused = refused
