"""The control process: read, step, write, once a scan. It does no disk work and loads nothing heavy."""

import asyncio
import gc
import logging
import os
import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite
from pathlib import Path
from typing import Any

import kilnctl
from kilnctl.config.model import Config
from kilnctl.controller.controller import Controller
from kilnctl.io.field import Field
from kilnctl.runtime.desk import answering, sole_controller
from kilnctl.runtime.metronome import Metronome
from kilnctl.runtime.recorder import Recorder
from kilnctl.vocabulary.commands import Answer, Command
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.scans import Inputs, Step
from kilnctl.vocabulary.status import Status

log = logging.getLogger(__name__)

_READ_SHARE, _WRITE_SHARE = 0.5, 0.4  # of the scan period
_CLOCK_STEP_S = 1.0
_RECORDING_PATIENCE_S = 3.0


def configuration_event(now: float, config: Config, text: str, overrides: Sequence[str]) -> Event:
    data = {"text": text, "overrides": list(overrides), "config": config.model_dump(mode="json")}
    return Event(now, "config", "loaded", "plant.yaml loaded.", data=data)


async def control(site: Path, config: Config, loaded: Event) -> bool:
    """Controls the plant until SIGTERM, SIGHUP or Ctrl-C. False if it failed or left anything unrecorded."""
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # honour nohup
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    with sole_controller(site):
        recorder = Recorder(site)
        saved = await recorder.start()
        try:
            controller = Controller.resume(config, saved, time.time()) if saved else Controller(config)
            scanner = _Scanner(config, controller, Field(config, site), recorder, loaded)
            async with answering(site, scanner.answer):
                ended_well = await scanner.run(stopping)
        finally:
            recorded = await recorder.close()
    return ended_well and recorded


@dataclass(frozen=True)
class _Pending:
    command: Command
    given: float  # on the monotonic clock
    applied: asyncio.Future[tuple[Answer, int]]  # with the number of the batch that records it


class _Scanner:
    def __init__(
        self, config: Config, controller: Controller, field: Field, recorder: Recorder, loaded: Event
    ) -> None:
        self._config = config
        self._controller = controller
        self._field = field
        self._recorder = recorder
        self._metronome = Metronome(config.scan)
        self._pending: list[_Pending] = []
        self._scanned = asyncio.Event()
        self._clock_offset = time.time() - time.monotonic()
        self._events = [
            loaded,
            Event(loaded.time, "run", "started", f"kilnctl {kilnctl.__version__} started."),
        ]

    async def run(self, stopping: asyncio.Event) -> bool:
        await self._field.start()
        gc.freeze()  # what start-up made need not be searched again in the middle of a scan
        try:
            while not stopping.is_set():
                await self._scan(await self._metronome.next_scan())
        except Exception:
            log.exception("The scan failed. The permit is dropped and the heartbeat stops.")
            return False
        finally:
            await self._let_go()
        return True

    async def _scan(self, dt: float) -> None:
        readings = await self._field.read(self._config.scan * _READ_SHARE)
        now, monotonic = time.time(), time.monotonic()
        self._notice_clock_step(now, monotonic)
        pending, self._pending = self._pending, []
        commands = [replace(each.command, age=monotonic - each.given) for each in pending]
        step = self._controller.step(Inputs(now, readings, self._recorder.unrecorded_s), commands, dt)
        await self._field.write(step.outputs, self._config.scan * _WRITE_SHARE)
        self._scanned.set()
        if step.record or step.events or self._events or pending:
            batch = self._record(step)
            answers = {answer.id: answer for answer in step.answers}
            for each in pending:
                if not each.applied.done():
                    each.applied.set_result((answers[each.command.id], batch))

    async def _let_go(self) -> None:
        """Drops the permit and hands the loops back. If this write is lost, the watchdog does both."""
        try:
            step = self._controller.release(now := time.time())
            await self._field.read(
                0.5
            )  # lets a request under way finish, so that the write finds the link free
            await self._field.write(step.outputs, 1.0)
            stopped = Event(now, "run", "stopped", "kilnctl stopped; the PLC has the loops.")
            self._record(replace(step, events=[*step.events, stopped]))
        finally:
            await self._field.close()

    def _record(self, step: Step) -> int:
        events, self._events = [*self._events, *step.events], []
        for event in events:
            log.info("%s", event.text)
        records = [step.record] if step.record else []
        return self._recorder.add(records, events, self._controller.save(), self._field.simulated)

    def _notice_clock_step(self, now: float, monotonic: float) -> None:
        before, self._clock_offset = self._clock_offset, now - monotonic
        if abs(step := self._clock_offset - before) >= _CLOCK_STEP_S:
            text = f"The clock was set {'forward' if step > 0 else 'back'} by {abs(step):.0f} s."
            self._events.append(Event(now, "clock_step", "", text, data={"seconds": round(step, 3)}))

    async def answer(self, request: dict[str, Any]) -> Any:
        await self._scanned.wait()
        if request["ask"] == "status":
            return self._status()
        value = request["value"]
        if not (isinstance(value, float) and isfinite(value)) and value is not None:
            value = str(value)
        command = Command(
            id=os.urandom(8).hex(),
            action=str(request["action"]),
            target=str(request["target"]),
            value=value,
            who=str(request["who"]),
            reason=str(request["reason"]),
        )
        pending = _Pending(command, float(request["given"]), asyncio.get_running_loop().create_future())
        self._pending.append(pending)
        answer, batch = await pending.applied
        recorded = await self._recorder.stored(batch, _RECORDING_PATIENCE_S)
        return {"accepted": answer.accepted, "text": answer.text, "recorded": recorded}

    def _status(self) -> Status:
        return {
            **self._controller.status(),
            "site": self._config.site.name,
            "version": kilnctl.__version__,
            "pid": os.getpid(),
            "service_pid": self._recorder.service_pid,
            "simulated": self._field.simulated,
            "unrecorded_s": round(self._recorder.unrecorded_s, 1),
            "links": self._field.links(),
            "scan": self._metronome.status(),
            "jobs": {},
        }
