"""Around each step of the controller: commands and a new plant.yaml go in, records and status come out."""

import asyncio
import json
import os
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, Protocol

import kilnctl
from kilnctl.controller.controller import Controller
from kilnctl.runtime.control.clock import ScanClock
from kilnctl.runtime.control.listening import answering, sole_controller
from kilnctl.runtime.control.recorder import Recorder
from kilnctl.runtime.control.status_text import StatusText
from kilnctl.runtime.loading import Loaded, changes, load
from kilnctl.runtime.log import log_event
from kilnctl.runtime.messages import Setup
from kilnctl.runtime.requests import (
    CONTROL_REQUESTS,
    CommandReply,
    CountTasks,
    GetConfig,
    GetStatus,
    GiveCommand,
    Reload,
    Reloaded,
    Request,
    RunningConfig,
    SetCalibrations,
)
from kilnctl.runtime.scan_log import ScanLog
from kilnctl.vocabulary.commands import Answer, Command
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import RunStarted, RunStopped
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.scans import Inputs, Record, Step
from kilnctl.vocabulary.status import LinkStatus, Status

_RECORDING_PATIENCE_S = 3.0


class Source(Protocol):
    """Where the readings come from."""

    @property
    def simulated(self) -> bool: ...
    def links(self) -> dict[str, LinkStatus]: ...
    def conditions(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class Options:
    shadow: bool = False
    demo: bool = False
    log_format: str = "text"
    service_log: IO[str] | None = None  # standard error unless told


@dataclass(frozen=True)
class _Pending:
    command: Command
    given: float  # on the monotonic clock
    applied: asyncio.Future[tuple[Answer, int]]  # with the number of the batch that records it


class Scanner:
    """Its caller keeps the pace: `step`, write the outputs, `flush`."""

    def __init__(self, site: Path, loaded: Loaded, options: Options, source: Source) -> None:
        self.loaded = loaded
        self.options = options
        self.source = source
        self.clock = ScanClock(loaded.config.scan)
        self.recorder = Recorder(site, self._setup(loaded), options.service_log)
        self.controller = Controller(loaded.config, shadow=options.shadow)
        self.recorded_all = False
        self.scan_log: ScanLog | None = None if options.demo else ScanLog()
        self._site = site
        self._text = StatusText(loaded.config.definitions)
        self._now = 0.0
        self._scanned = asyncio.Event()
        self._reloading = asyncio.Lock()
        self._pending: list[_Pending] = []
        self._applied: list[tuple[_Pending, Answer]] = []
        self._records: list[Record] = []
        self._events: list[Event] = []

    @asynccontextmanager
    async def running(self, now: float) -> AsyncIterator[None]:
        """Takes the site's lock, resumes from the saved state, and answers on the control socket."""
        with sole_controller(self._site):
            saved = await self.recorder.start()
            try:
                if saved:
                    self.controller = Controller.resume(self.loaded.config, saved, now, self.options.shadow)
                self.tell(self.loaded.event(now))
                self.tell(RunStarted(self.options.shadow, kilnctl.__version__).at(now))
                async with answering(self._site, CONTROL_REQUESTS, self._answer, self._status_text):
                    yield
            finally:
                self.recorded_all = await self.recorder.close()

    def step(self, now: float, readings: Mapping[str, Reading], dt: float, *own: Command) -> Step:
        pending, self._pending = self._pending, []
        commands = [*(replace(each.command, age=time.monotonic() - each.given) for each in pending), *own]
        conditions = self.source.conditions() | self.recorder.conditions() | self.clock.conditions()
        inputs = Inputs(now, readings, self.recorder.unrecorded_s, conditions)
        step = self.controller.step(inputs, commands, dt)
        if self.scan_log:
            self.scan_log.scan(inputs, commands, dt, step)
        if pending:
            answers = {answer.id: answer for answer in step.answers}
            self._applied += [(each, answers[each.command.id]) for each in pending]
        return self._collect(now, step)

    def release(self, now: float) -> Step:
        """The last step: it drops the permit and hands the loops back."""
        step = self._collect(now, self.controller.release(now))
        self.tell(RunStopped().at(now))
        return step

    def tell(self, event: Event) -> None:
        self._events.append(event)

    def flush(self) -> list[Event]:
        """Hands what happened since the last flush to the recorder, and gives its events."""
        self._scanned.set()
        if self.scan_log:
            self.scan_log.pack()
        return self._record()[1] if self._records or self._events or self._applied else []

    def status(self, signals: bool = True) -> Status:
        return {
            **self.controller.status(signals),
            "site": self.loaded.config.site.name,
            "version": kilnctl.__version__,
            "pid": os.getpid(),
            "service_pid": self.recorder.service_pid,
            "simulated": self.source.simulated,
            "unrecorded_s": round(self.recorder.unrecorded_s, 1),
            "links": self.source.links(),
            "scan": self.clock.status(),
            "jobs": self.recorder.jobs,
        }

    async def _status_text(self) -> bytes:
        await self._scanned.wait()
        return self._text.of(self.status(signals=False), self.controller.readings)

    def _collect(self, now: float, step: Step) -> Step:
        self._now = now
        self._events += step.events
        if step.record:
            self._records.append(step.record)
        return step

    def _record(self) -> tuple[int, list[Event]]:
        records, events, applied = self._records, self._events, self._applied
        self._records, self._events, self._applied = [], [], []
        for event in events:
            log_event(event)
        state, config = self.controller.save(), self.recorder.setup.config
        scan_log = self.scan_log.take(self._now, config, state, self.options.shadow) if self.scan_log else ()
        batch = self.recorder.add(self._now, records, events, state, self.source.simulated, scan_log)
        for each, answer in applied:
            if not each.applied.done():
                each.applied.set_result((answer, batch))
        return batch, events

    def _setup(self, loaded: Loaded) -> Setup:
        return Setup(json.dumps(loaded.plain), self.options.demo, self.options.log_format)

    async def _answer(self, request: Request[Any]) -> Status | CommandReply | RunningConfig | Reloaded | int:
        await self._scanned.wait()
        match request:
            case GetStatus():
                return self.status()
            case GiveCommand(command, given):
                return await self._command(command, given)
            case CountTasks():
                return len(asyncio.all_tasks())
            case GetConfig():
                return RunningConfig(self.loaded.plain, list(self.loaded.overrides))
            case SetCalibrations(records):
                if records != self.controller.calibrations:
                    self._record()
                    self.controller.calibrate(records)
                    if self.scan_log:
                        self.scan_log.break_off()
                return True
            case Reload(digest, who):
                async with self._reloading:
                    return await self._reload(digest, who)
        raise TypeError(request)

    async def _command(self, command: Command, given: float) -> CommandReply:
        pending = _Pending(command, given, asyncio.get_running_loop().create_future())
        self._pending.append(pending)
        answer, batch = await pending.applied
        recorded = await self.recorder.stored(batch, _RECORDING_PATIENCE_S)
        return CommandReply(answer.accepted, answer.text, recorded)

    async def _reload(self, digest: str, who: str) -> Reloaded:
        """All of the file or none of it. It is read in a thread, so that the scans go on."""
        loaded = await asyncio.to_thread(load, self._site, self.loaded.overrides)
        if loaded.digest != digest:
            raise InputError("plant.yaml changed again meanwhile. Nothing was applied.")
        changed = list(changes(self.loaded.plain, loaded.plain))
        if any(each.needs_restart for each in changed):
            raise InputError("These changes need a restart. Nothing was applied.")
        self._record()  # what the old configuration gave is stored under it
        self.controller = Controller.exact(loaded.config, self.controller.save(), self.options.shadow)
        self.loaded, self._text = loaded, StatusText(loaded.config.definitions)
        self.recorder.setup = self._setup(loaded)
        if self.scan_log:
            self.scan_log.break_off()
        self.tell(loaded.event(self._now, who, changed))
        return Reloaded(await self.recorder.stored(self._record()[0], _RECORDING_PATIENCE_S))
