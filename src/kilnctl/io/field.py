"""All of a site's devices as one thing to read and write."""

import asyncio
from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.io.modbus import ModbusLink
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import LinkStatus


class Field:
    def __init__(self, config: Config) -> None:
        self._links = {
            name: ModbusLink(name, device, {n: s for n, s in config.signals.items() if s.device == name})
            for name, device in config.devices.items()
        }
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def simulated(self) -> bool:
        return any(link.simulated for link in self._links.values())

    async def start(self) -> None:
        self._tasks = [asyncio.create_task(link.run()) for link in self._links.values()]

    async def read(self, timeout: float) -> dict[str, Reading]:
        """Every signal, and every output as read back. What is not in by `timeout` comes with its age."""
        for task in self._tasks:
            if task.done():
                task.result()  # a fault in our own code must not pass for a silent device
        await asyncio.wait([link.poll() for link in self._links.values()], timeout=timeout)
        return {name: reading for link in self._links.values() for name, reading in link.readings().items()}

    async def write(self, outputs: Mapping[str, float], timeout: float) -> None:
        if writes := [link.write(outputs) for link in self._links.values() if link.status()["up"]]:
            await asyncio.wait(writes, timeout=timeout)

    def links(self) -> dict[str, LinkStatus]:
        return {name: link.status() for name, link in self._links.items()}

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
