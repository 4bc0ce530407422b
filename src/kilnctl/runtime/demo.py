"""The demo: a simulated plant with some history behind it, an upset, and the real controller."""

import asyncio
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

from kilnctl.config.document import read_text
from kilnctl.config.reference import reference_text
from kilnctl.config.site import load_config
from kilnctl.historian.store import Store
from kilnctl.runtime.client import NotRunning, ask
from kilnctl.runtime.control import configuration_event
from kilnctl.runtime.desk import sole_controller
from kilnctl.runtime.lockstep import STEP_S, Lockstep
from kilnctl.simulator.servers.serving import in_real_time, serve
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.folders import DATA_FOLDER, PLANT_FILE, plant_file
from kilnctl.vocabulary.scans import Record
from kilnctl.vocabulary.status import ControllerStatus

Show = Callable[[ControllerStatus, Sequence[Event]], None]

_HISTORY_S = 2 * 3600
_START = Command("demo", "start", who="demo")
_FRAME_S = 0.25
_DAY_S = 86_400
_UPSET_AT_S = 20
_UPSET = {"fault": {"equipment": "secondary_air", "kind": "trip"}, "for": "20s"}
_UPSET_TEXT = "Simulated fault: the secondary air fails for 20 s."


class Demo:
    def __init__(self, site: Path | None, seed: int) -> None:
        self.site = site or Path(tempfile.mkdtemp(prefix="kilnctl-demo-"))
        if any((self.site / DATA_FOLDER).glob("*")):
            raise InputError(
                f"{self.site}: holds data already, which the demo must not add to. Choose another folder."
            )
        if not (self.site / PLANT_FILE).exists():
            self.site.mkdir(parents=True, exist_ok=True)
            (self.site / PLANT_FILE).write_text(reference_text(name="Demo plant"), encoding="utf-8")
        # Whatever plant.yaml says, the demo talks only to its own simulator. A short recovery spares a wait.
        self._overrides = ["interlocks.recovery=10s"]
        for device in load_config(self.site).devices:
            self._overrides += [f"devices.{device}.host=127.0.0.1", f"devices.{device}.port={_free_port()}"]
        self.config = load_config(self.site, self._overrides)
        self._simulator = Simulator(self.config, seed=seed)
        self._plant = Lockstep(self.config, self._simulator, time.time())
        self._upset_at = inf
        self._batches = 0
        self._stopping = asyncio.Event()

    async def run(self, speed: float, duration: float, show: Show) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._stopping.set)
        with Store.open(self.site) as store:
            with sole_controller(self.site):
                await self._begin(store, speed, duration)
                if speed > 1:
                    await self._in_lockstep(store, speed, duration, show)
            if speed == 1 and not self._stopping.is_set():
                await self._over_the_wire(store, duration, show)

    async def _begin(self, store: Store, speed: float, duration: float) -> None:
        """At full speed the run is its own history: it starts at a midnight and ends in the past."""
        whole = speed == inf and duration < inf
        self._plant.now = (
            (time.time() - duration) // _DAY_S * _DAY_S if whole else time.time() // 1 - _HISTORY_S
        )
        text = read_text(plant_file(self.site))
        store.add_event(configuration_event(self._plant.now, self.config, text, self._overrides))
        while not whole and self._plant.now < time.time() - 1 and not self._stopping.is_set():
            self._advance(store, min(self._plant.now + 600, time.time() - STEP_S))
            await asyncio.sleep(0)

    async def _in_lockstep(self, store: Store, speed: float, duration: float, show: Show) -> None:
        self._upset_at = self._simulator.time + _UPSET_AT_S
        start, began = self._plant.now, time.monotonic()
        while self._plant.now < start + duration and not self._stopping.is_set():
            due = start + (time.monotonic() - began + _FRAME_S) * speed
            events = self._advance(store, min(due, self._plant.now + 600, start + duration))
            show(self._plant.controller.status(), events)
            await asyncio.sleep((self._plant.now - start) / speed - (time.monotonic() - began))

    def _advance(self, store: Store, until: float) -> list[Event]:
        """Runs plant and controller in lockstep, and stores what they did."""
        records: list[Record] = []
        events: list[Event] = []
        while self._plant.now < until:
            events += self._upset(self._plant.now)
            # The controller believes the PLC once it has seen its counter move.
            step = self._plant.scan(*[_START] * (self._simulator.time == 2 * STEP_S))
            records += [step.record] if step.record else []
            events += step.events
        self._batches += 1
        store.append("demo", self._batches, records, events, self._plant.controller.save(), True)
        return events

    def _upset(self, now: float) -> list[Event]:
        if self._simulator.time < self._upset_at:
            return []
        self._upset_at = inf
        self._simulator.apply(_UPSET)
        return [Event(now, "simulation", "fault", _UPSET_TEXT)]

    async def _over_the_wire(self, store: Store, duration: float, show: Show) -> None:
        """Serves the simulator, and lets an ordinary `kilnctl run` take over from the history."""
        log = self.site / DATA_FOLDER / "run.log"
        async with serve(self.config, self.site, self._simulator), in_real_time(self._simulator.advance):
            with log.open("wb") as output:
                controller = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", "kilnctl", "run", str(self.site.absolute())),
                    *(f"--set={override}" for override in self._overrides),
                    stdin=asyncio.subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                )
            try:
                await self._watch(store, controller, duration, show)
                if controller.returncode and not self._stopping.is_set():
                    raise InputError(f"The controller ended early:\n{log.read_text()[-2000:]}")
            finally:
                with suppress(ProcessLookupError):
                    controller.terminate()
                await controller.wait()

    async def _watch(
        self, store: Store, controller: asyncio.subprocess.Process, duration: float, show: Show
    ) -> None:
        seen = store.events()[-1].id
        end = None
        while controller.returncode is None and not self._stopping.is_set():
            await asyncio.sleep(_FRAME_S)
            try:
                status = await asyncio.to_thread(ask, self.site, {"ask": "status"})
            except NotRunning:
                continue
            if end is None:
                end = self._simulator.time + duration
                self._upset_at = self._simulator.time + _UPSET_AT_S
            for event in self._upset(time.time()):
                store.add_event(event)
            events = store.events(after=seen)
            seen = events[-1].id if events else seen
            show(status, events)
            if self._simulator.time >= end:
                return


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
