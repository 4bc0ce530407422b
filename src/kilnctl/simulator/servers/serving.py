"""Serves a simulator on all of a site's devices, each by its own protocol."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from kilnctl.config.devices import Device, signals_on
from kilnctl.config.model import Config
from kilnctl.config.signals import Signal
from kilnctl.simulator.servers.modbus import serve_modbus
from kilnctl.simulator.simulation import Simulator

_CYCLE_S = 0.02
_NAMES = {"modbus": "Modbus TCP", "modbus_rtu": "Modbus RTU", "modbus_rtu_over_tcp": "Modbus RTU over TCP"}


@asynccontextmanager
async def serve(
    config: Config, site: Path, simulator: Simulator, listen: tuple[str, int] | None = None
) -> AsyncIterator[list[str]]:
    """Gives what is served where. `listen` replaces the PLC's address. It does not advance the simulator."""
    plc = config.devices[config.signals["plc_counter"].device]
    endpoints: dict[str, list[tuple[Device, Mapping[str, Signal]]]] = {}
    for name, device in config.devices.items():
        if listen and device.endpoint == plc.endpoint:
            protocol = "modbus_rtu_over_tcp" if device.serial else device.protocol
            moved = {"host": listen[0], "port": listen[1], "serial": None, "protocol": protocol}
            device = device.model_copy(update=moved)
        if signals := signals_on(name, config.signals):
            endpoints.setdefault(device.endpoint, []).append((device, signals))
    async with AsyncExitStack() as stack:
        for units in endpoints.values():
            if units[0][0].protocol == "opcua":
                from kilnctl.simulator.servers.opcua import serve_opcua  # heavy

                await stack.enter_async_context(serve_opcua(simulator, units, site))
            else:
                await stack.enter_async_context(serve_modbus(simulator, units))
        yield [f"{_NAMES.get(units[0][0].protocol, 'OPC UA')} on {at}" for at, units in endpoints.items()]


@asynccontextmanager
async def in_real_time(advance: Callable[[float], object], scan: float = 1.0) -> AsyncIterator[None]:
    """Calls `advance` with the seconds gone by, 50 times a second and at least twice a scan."""

    async def pace() -> None:
        last = time.monotonic()
        while True:
            await asyncio.sleep(min(_CYCLE_S, scan / 2))
            now = time.monotonic()
            advance(now - last)
            last = now

    async with beside(pace()):
        yield


@asynccontextmanager
async def beside(work: Coroutine[None, None, None]) -> AsyncIterator[None]:
    """Runs endless `work` for as long as the block does. An error in either ends both, and is not wrapped."""
    try:
        async with asyncio.TaskGroup() as group:
            task = group.create_task(work)
            yield
            task.cancel()
    except BaseExceptionGroup as errors:
        raise errors.exceptions[0] from None
