"""All of a site's devices as one thing to read and write."""

import asyncio
from collections.abc import Collection, Mapping
from pathlib import Path

from kilnctl.config.model import Config
from kilnctl.io.driver import driver, endpoints
from kilnctl.io.rounds import Priorities, Timing
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import LinkStatus


class Field:
    """Raises InputError for a missing certificate or secret. With `read_only`, no write is ever sent.

    A slow device gives the `urgent` signals first. Unless they are named, every signal is urgent.
    """

    def __init__(
        self, config: Config, site: Path, *, read_only: bool = False, urgent: Collection[str] | None = None
    ) -> None:
        self._read_only = read_only
        self._plc = config.plc
        links = {
            link.name: link
            for first, units in endpoints(config.devices, config.signals)
            for link in driver(first.protocol).links(units, config.scan, site)
        }
        self._links = [links[name] for name in config.devices if name in links]
        if urgent is not None:
            self.prioritise(urgent, config.used_signals())
        self._tasks: list[asyncio.Task[None]] = []

    def prioritise(self, urgent: Collection[str], used: Collection[str]) -> None:
        priorities = Priorities(urgent, used)
        for link in self._links:
            link.prioritise(priorities)

    @property
    def simulated(self) -> bool:
        return any(link.simulated or link.device.test_rig for link in self._links)

    async def start(self) -> None:
        """Returns at once. Each device is connected, and reconnected, until `close`."""
        self._tasks = [asyncio.create_task(link.run(), name=f"link {link.name}") for link in self._links]

    async def tried(self) -> None:
        """Waits until each device has been read, or has failed, once."""
        for link, task in zip(self._links, self._tasks, strict=True):
            waiting = asyncio.create_task(link.tried.wait())
            try:
                await asyncio.wait([waiting, task], return_when=asyncio.FIRST_COMPLETED)
            finally:
                waiting.cancel()

    async def read(self, timeout: float) -> dict[str, Reading]:
        """Every signal, and every output as read back. What is not in by `timeout` comes with its age.

        A device that is away, behind, slower than `timeout` or on a period of its own is not waited for.
        """
        awaited = []
        for link, task in zip(self._links, self._tasks, strict=True):
            if task.done():
                task.result()  # a fault in our own code must not pass for a silent device
            poll = None if link.own_period else link.poll()
            if poll and (link.rounds.request_s if link.name == self._plc else link.cycle_s) < timeout:
                awaited.append(poll)
        await (asyncio.wait(awaited, timeout=timeout) if awaited else asyncio.sleep(0))
        readings: dict[str, Reading] = {}
        for link in self._links:
            link.add_readings(readings)
        return readings

    async def write(self, outputs: Mapping[str, float], timeout: float) -> bool:
        """True if every device confirmed its part within `timeout`. Nothing is queued or sent twice."""
        if self._read_only:
            return False
        writes, confirmed, awaited = [], True, []
        for link in self._links:
            if own := {name: value for name, value in outputs.items() if name in link.outputs}:
                if link.connected:
                    writes.append(link.write(own))
                    if link.rounds.request_s < timeout:  # or waiting would only make the scan late
                        awaited.append(writes[-1])
                else:
                    confirmed = False
        if writes:
            await (asyncio.wait(awaited, timeout=timeout) if awaited else asyncio.sleep(0))
        return confirmed and all(write.done() and write.result() for write in writes)

    def links(self) -> dict[str, LinkStatus]:
        return {link.name: link.status() for link in self._links}

    def timings(self) -> dict[str, Timing]:
        return {link.name: link.timing() for link in self._links}

    def conditions(self) -> dict[str, str]:
        """What deserves an alarm: `link.DEVICE`, `write.DEVICE` and `certificate`."""
        found: dict[str, str] = {}
        for link in self._links:
            if link.tried.is_set() and (why := link.status()["text"]):
                found[f"link.{link.name}"] = say(
                    "No link to {device} at {address}: {cause}.",
                    device=link.name,
                    address=link.device.endpoint,
                    cause=why,
                )
            found |= link.conditions()
        return found

    async def close(self) -> None:
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=1.0)  # a library can swallow a cancellation
        for link in self._links:
            link.close()
        await asyncio.sleep(0)  # asyncio closes a socket on its next turn
