"""The demo: a simulated plant with some history behind it, an upset, and the real controller and service."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from math import inf
from pathlib import Path
from typing import Any

from kilnctl.console.service import PanelState
from kilnctl.demo.consignments import simulated_entries
from kilnctl.io.field import Field
from kilnctl.plant.catalogue import O2_PROBES
from kilnctl.runtime.control.listening import answering
from kilnctl.runtime.control.process import RealTimeScanner, stop_on_signals
from kilnctl.runtime.control.scanner import Options, Scanner
from kilnctl.runtime.loading import Loaded
from kilnctl.runtime.panel import PANEL_REQUESTS, ApplyChange, ClearFaults, SetSpeed
from kilnctl.runtime.requests import Request
from kilnctl.runtime.scan_log import ScanLog
from kilnctl.scenarios.lockstep import STEP_S, Reader, write_plant
from kilnctl.simulator.changes import REAL_FIRE
from kilnctl.simulator.servers.serving import serve
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.folders import DATA_FOLDER
from kilnctl.vocabulary.happenings import FaultSimulated, SimulatedFaultsCleared
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import ControllerStatus, LinkStatus

Show = Callable[[ControllerStatus, Sequence[Event]], None]

_HISTORY_S = 2 * 3600
_START, _ACKNOWLEDGE = Command("demo", "start", who="demo"), Command("demo", "ack", who="demo")
_SHOW_EVERY_S = 0.25
_BUSY_S = 0.1  # of lockstep at a stretch, between which commands and the console get their turn
_DAY_S = 86_400
_FASTEST_PANEL = 1000
_UPSET_AT_S = 20


class _InLockstep:
    """A source with no links."""

    simulated = True

    def links(self) -> dict[str, LinkStatus]:
        return {}

    def conditions(self) -> dict[str, str]:
        return {}


class Demo:
    """Speed 1 goes over Modbus TCP. Once faster, the plant's clock is ahead, and it stays in lockstep."""

    def __init__(
        self, site: Path, loaded: Loaded, seed: int, speed: float, duration: float, show: Show
    ) -> None:
        self._site, self._loaded, self._speed, self._duration, self._show = (
            site,
            loaded,
            speed,
            duration,
            show,
        )
        self.simulator = Simulator(loaded.config, seed=seed, constants=REAL_FIRE)
        self._reader = Reader(loaded.config)
        # At full speed the run is its own history: it starts at a midnight and ends in the past.
        self._all_history = speed == inf and duration < inf
        self._now = (time.time() - duration) // _DAY_S * _DAY_S
        if not self._all_history:
            self._now = time.time() // 1 - _HISTORY_S
        self._upset_at = self._end = inf  # in the simulator's seconds
        self._commands: list[Command] = []
        self._unshown: list[Event] = []
        self._shown = -inf

    async def run(self) -> None:
        self._stopping = stop_on_signals()
        (self._site / DATA_FOLDER).mkdir(exist_ok=True)
        with (self._site / DATA_FOLDER / "service.log").open("w") as log:
            options = Options(demo=True, service_log=log)
            self._scanner = Scanner(self._site, self._loaded, options, _InLockstep())
            async with self._scanner.running(self._now), answering(self._site, PANEL_REQUESTS, self._panel):
                for entry in simulated_entries(self._now):
                    self._scanner.tell(entry)
                if not self._all_history:
                    await self._history()
                self._upset_at = self.simulator.time + _UPSET_AT_S
                self._end = self.simulator.time + self._duration
                if self._speed < inf:  # incidents would halve the full speed
                    self._scanner.scan_log = ScanLog()
                if self._speed == 1 and self._going:
                    await self._in_real_time()
                await self._at_speed()
                self._scanner.release(self._now)
                self._scanner.flush()

    @property
    def _going(self) -> bool:
        return self.simulator.time < self._end - 1e-6 and not self._stopping.is_set()

    async def _history(self) -> None:
        while self._now < time.time() - 3 * STEP_S and self._going:
            await self._in_lockstep(time.time() - 2 * STEP_S - self._now)
        if self._scanner.controller.status()["alarms"]:  # as the last shift would have
            self._commands.append(_ACKNOWLEDGE)
            await self._in_lockstep(STEP_S)

    async def _at_speed(self) -> None:
        self._scanner.source = _InLockstep()
        self._scanner.clock.start()
        while self._going:
            dt = inf if self._speed == inf else await self._scanner.clock.next_scan()
            self._display(await self._in_lockstep(dt * self._speed))

    async def _in_lockstep(self, seconds: float) -> list[Event]:
        """Up to so many seconds of plant time: fewer if the machine cannot keep up."""
        until, busy_until = self.simulator.time + seconds - 1e-6, time.monotonic() + _BUSY_S
        while (left := until - self.simulator.time) > 0 and self._going and time.monotonic() < busy_until:
            dt = STEP_S if left > STEP_S / 2 and seconds > STEP_S else min(seconds, STEP_S)
            if self.simulator.time == 2 * STEP_S:  # the controller believes a PLC whose counter has moved
                self._commands.append(_START)
            step = self._scanner.step(self._now, self._reader.read(self.simulator), dt, *self._commands)
            self._commands.clear()
            write_plant(self.simulator, step.outputs)
            self._advance(dt)
        events = self._scanner.flush()
        await asyncio.sleep(0.002)
        while self._scanner.recorder.unrecorded_s > 2 and seconds > 10 and not self._stopping.is_set():
            await asyncio.sleep(0.05)
        return events

    async def _in_real_time(self) -> None:
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(serve(self._loaded.config, self._site, self.simulator))
            field = Field(self._loaded.config, self._site)
            await field.start()
            stack.push_async_callback(field.close)
            await field.tried()
            self._scanner.source, real_time = field, RealTimeScanner(self._scanner, field)
            self._scanner.clock.start()
            while self._going and self._speed == 1:
                # A busy laptop slows the plant down, rather than tripping its watchdog.
                dt = min(await self._scanner.clock.next_scan(), STEP_S)
                self._advance(dt)
                self._display(await real_time.scan(dt))
                self._now = time.time()

    def _advance(self, dt: float) -> None:
        self.simulator.advance(dt)
        self._now += dt
        if self.simulator.time >= self._upset_at:
            self._upset_at = inf
            # A lost fan or a wet charge is often ridden out. This one stops charging every time.
            probes = list(filter(self._loaded.config.declares, O2_PROBES))
            for signal in probes[:2] if len(probes) > 2 else probes[:1] or ["afterburner_temp"]:
                self._change({"fault": {"signal": signal, "kind": "open"}, "for": "15s"})

    def _change(self, change: dict[str, Any]) -> None:
        text = self.simulator.apply(change).rstrip(".")
        self._scanner.tell(FaultSimulated(text).at(self._now))

    def _display(self, events: Sequence[Event]) -> None:
        self._unshown += events
        if time.monotonic() - self._shown >= _SHOW_EVERY_S or not self._going:
            self._show(self._scanner.controller.status(), self._unshown)
            self._unshown, self._shown = [], time.monotonic()

    async def _panel(self, request: Request[Any]) -> PanelState:
        """The console's fault panel."""
        match request:
            case ApplyChange(change):
                self._change(change)
            case ClearFaults():
                self.simulator.clear_faults()
                self._scanner.tell(SimulatedFaultsCleared().at(self._now))
            case SetSpeed(speed):
                if not 1 <= speed <= _FASTEST_PANEL:
                    raise InputError(say("The speed should be from 1 to {most}.", most=_FASTEST_PANEL))
                self._speed = speed
        return PanelState(self.simulator.menu(), self.simulator.faults(), min(self._speed, _FASTEST_PANEL))
