"""The control process: read, step, write, once a scan. It does no disk work and loads nothing heavy."""

import asyncio
import gc
import logging
import signal
import time
from pathlib import Path

from kilnctl.controller.hazards import urgent_signals
from kilnctl.io.field import Field
from kilnctl.runtime.control.scanner import Options, Scanner
from kilnctl.runtime.control.systemd import Watchdog, take_real_time_priority
from kilnctl.runtime.loading import Loaded
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import ClockStepped

log = logging.getLogger("kilnctl.runtime.control")

_READ_SHARE, _WRITE_SHARE = 0.5, 0.4  # of the scan period
_CLOCK_STEP_S = 1.0


def stop_on_signals() -> asyncio.Event:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # honour nohup
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping


async def control(site: Path, loaded: Loaded, options: Options) -> bool:
    """Controls the plant until SIGTERM, SIGHUP or Ctrl-C. False if it failed or left anything unrecorded."""
    if not options.shadow:
        loaded.config.require_watchdog("Control", "Run it with --shadow. ")
    stopping, watchdog, failed = stop_on_signals(), Watchdog(), False
    field = Field(loaded.config, site, read_only=options.shadow, urgent=urgent_signals(loaded.config))
    scanner = Scanner(site, loaded, options, field)
    async with scanner.running(time.time()):
        real_time = RealTimeScanner(scanner, field)
        await field.start()
        gc.freeze()  # what start-up made need not be searched again in the middle of a scan
        take_real_time_priority()
        try:
            scanner.clock.start()
            while not stopping.is_set():
                await real_time.scan(await scanner.clock.next_scan())
                watchdog.scan_completed()
        except Exception:
            log.exception("The scan failed. The permit is dropped and the heartbeat stops.")
            failed = True
        finally:
            watchdog.stopping()
            try:
                await real_time.let_go()
            finally:
                await field.close()
    return scanner.recorded_all and not failed


class RealTimeScanner:
    """Scans in real time, over the field's links."""

    def __init__(self, scanner: Scanner, field: Field) -> None:
        self._scanner = scanner
        self._field = field
        self._config = scanner.loaded.config
        self._period = scanner.loaded.config.scan
        self._clock_offset = time.time() - time.monotonic()

    async def scan(self, dt: float) -> list[Event]:
        if (config := self._scanner.loaded.config) is not self._config:  # it may have other interlocks
            self._config = config
            self._field.prioritise(urgent_signals(config), config.used_signals())
        readings = await self._field.read(self._period * _READ_SHARE)
        self._notice_clock_step(now := time.time())
        step = self._scanner.step(now, readings, dt)
        if not self._scanner.options.shadow:
            await self._field.write(step.outputs, self._period * _WRITE_SHARE)
        return self._scanner.flush()

    async def let_go(self) -> None:
        """Drops the permit and hands the loops back. If this write is lost, the watchdog does both."""
        step = self._scanner.release(time.time())
        if not self._scanner.options.shadow:
            await self._field.read(0.5)  # lets a request under way finish, so that the link is free
            await self._field.write(step.outputs, 1.0)
        self._scanner.flush()

    def _notice_clock_step(self, now: float) -> None:
        before, self._clock_offset = self._clock_offset, now - time.monotonic()
        if abs(step := self._clock_offset - before) >= _CLOCK_STEP_S:
            self._scanner.tell(ClockStepped(step).at(now))
