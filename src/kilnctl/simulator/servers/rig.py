"""Hardware in the loop: the simulator as a client of a real PLC, which is its sensors' only reader."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from kilnctl.config.model import Config
from kilnctl.config.section import Misfit
from kilnctl.config.signal_map import check_map
from kilnctl.config.signals import Signal
from kilnctl.io.field import Field
from kilnctl.plant.handshake import FIELD
from kilnctl.simulator.equipment import OUTPUTS
from kilnctl.simulator.plc import FEEDS, field_signals
from kilnctl.simulator.servers.serving import beside
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError


def _not_shown(config: Config) -> list[str]:
    """The outputs that pass through the PLC's program, with no signal for what comes out of it."""
    shown = field_signals(config)
    return [name for name in config.outputs_on_the_plc() if name in OUTPUTS and name not in shown]


def sees_the_feeder(config: Config) -> bool:
    """Whether the simulated feeder does what the real one would."""
    reached = {*field_signals(config), *config.signals} - {*_not_shown(config)}
    return not reached.isdisjoint(FEEDS)


def blind_spots(config: Config) -> list[str]:
    """What this rig cannot judge, and what to add, for the person who runs it."""
    notes = []
    if missing := _not_shown(config):
        notes.append(
            "The plant is driven by kilnctl's requests, not by what the PLC makes of them, for lack of the "
            f"input signals {', '.join(FIELD + name for name in missing)}. Declare each where the PLC shows "
            "the block's output of that name; `kilnctl init --test-rig` writes an example."
        )
    if not sees_the_feeder(config):
        notes.append(
            f"The rig cannot see whether the PLC feeds without the permit. Declare {FIELD}{FEEDS[0]} or "
            f"{FIELD}{FEEDS[1]}, an input signal at which the PLC shows what it sends to the feeder."
        )
    return notes


def refuse_a_hidden_feeder(config: Config) -> None:
    """A verdict on kilnctl's requests to the feeder would pass a faulty PLC, and fail a correct one."""
    if not set(FEEDS).isdisjoint(_not_shown(config)):
        raise InputError(" ".join(reversed(blind_spots(config))))


def _turned_round(config: Config, sensed: frozenset[str]) -> Config:
    """The site as the plant sees it: it writes the sensors, and only reads all else."""
    signals: dict[str, Signal] = {}
    for name, signal in config.signals.items():
        device = config.devices[signal.device]
        if not device.test_rig:
            raise InputError(
                f"devices.{signal.device}: is not declared a test rig. The simulator would write false "
                "measurements into it. If it is on a bench, wired to no plant, add test_rig: true."
            )
        changes: dict[str, object] = {"direction": "out" if name in sensed else "in"}
        if name in sensed:
            changes |= device.addressing.on_test_rig(name, signal, device)
        signals[name] = signal.changed(changes)
    try:
        check_map(config.devices, signals, config.scan)
    except Misfit as misfit:
        raise InputError(f"On the test rig, {misfit.key}: {misfit}") from None
    return config.model_copy(update={"signals": signals})


@asynccontextmanager
async def drive(config: Config, site: Path, simulator: Simulator) -> AsyncIterator[list[str]]:
    """Like `serve`, for a simulator with no PLC logic. Raises InputError if the rig cannot be used."""
    sensed = frozenset(simulator.sensed)
    field = Field(_turned_round(config, sensed), site)

    shown = field_signals(config).values()

    async def exchange() -> list[str]:
        """Gives why field outputs cannot be read. The counter then stands still, as for a silent PLC."""
        readings = await field.read(config.scan)
        unread = [f"{name}: {readings[name].reason}." for name in shown if readings[name].good is None]
        if unread:
            readings.pop("plc_counter", None)
        for name, reading in readings.items():
            if name not in sensed and reading.good is not None:
                simulator.write(name, reading.good)
        await field.write({name: simulator.registers[name] for name in sensed}, 1.0)
        return unread

    async def for_ever() -> None:
        while True:
            await asyncio.gather(asyncio.sleep(config.scan / 2), exchange())

    await field.start()
    try:
        await field.tried()
        unread = await exchange()
        if faults := [text for name, text in field.conditions().items() if name != "certificate"]:
            raise InputError(" ".join(faults))
        if unread:
            raise InputError(f"The test rig cannot read signals.{unread[0]}")
        async with beside(for_ever()):
            yield [link["address"] for link in field.links().values()]
    finally:
        await field.close()
