"""The control process's timing and cost against a simulated PLC, on a busy machine.

Throughout, 20 console streams are open, annual reports follow one another, and a year waits for InfluxDB.
As root, the scan has the real-time priority that the systemd unit grants. So have the bare timer that it is
compared with, and this process, which stands in for the PLC.
"""

import argparse
import asyncio
import os
import shutil
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from benchmarks._load import loaded
from benchmarks._running import controller, cpu_seconds, operate, status, usage
from benchmarks._simulated_year import simulated_year
from kilnctl.config.reference import reference_config, reference_text
from kilnctl.config.site import load_config
from kilnctl.simulator.servers.serving import in_real_time, serve
from kilnctl.simulator.simulation import Simulator
from tests.support.processes import free_port, kilnctl
from tools.influxd import Influxd

BARE_TIMER = """
import asyncio, sys, time
async def main(period, seconds, late, missed):
    await asyncio.to_thread(input)
    deadline = time.monotonic()
    while len(late) + missed < seconds / period:
        missed += (skipped := max(0, int((time.monotonic() - deadline) / period)))
        await asyncio.sleep((deadline := deadline + (skipped + 1) * period) - time.monotonic())
        late.append(time.monotonic() - deadline)
    last = sorted(late[-600:])
    print(f"{missed} missed, p99 {last[round(0.99 * (len(last) - 1))] * 1000:.2f} ms late")
asyncio.run(main(*map(float, sys.argv[1:]), [], 0))
"""


class Plc(Simulator):
    """Its O2 can be pushed below the limit between two cycles, and it notes when the permit is cleared."""

    oxygen: float | None = None
    cleared: asyncio.Future[float] | None = None

    def advance(self, dt: float) -> None:
        super().advance(dt)
        if self.oxygen is not None:
            self.registers["afterburner_o2"] = self.oxygen

    def write(self, name: str, value: float) -> None:
        super().write(name, value)
        if (name, value) == ("charge_permit", 0) and self.cleared and not self.cleared.done():
            self.cleared.set_result(time.monotonic())

    async def cross_the_limit(self) -> float:
        """Milliseconds until the permit is cleared here."""
        self.cleared = asyncio.get_running_loop().create_future()
        self.oxygen = self.registers["afterburner_o2"] = 5.0
        crossed = time.monotonic()
        taken = await self.cleared - crossed
        self.oxygen = None
        return taken * 1000


@dataclass
class Bench:
    site: Path
    influxd: Influxd
    real_time: bool

    def favour(self, pid: int) -> None:
        if self.real_time:
            os.sched_setscheduler(pid, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(20))

    @asynccontextmanager
    async def running(
        self, protocol: str = "modbus", scan: str = "100ms", extra: int = 0, busy: bool = True
    ) -> AsyncIterator[Any]:
        port = free_port()
        spare = "".join(
            f"  spare_{n}: {{unit: '%', range: [0, 100], table: input, address: {1000 + 2 * n}}}\n"
            for n in range(extra)
        )
        text = reference_text(protocol=protocol, port=free_port()).rstrip() + "\n" + spare
        (self.site / "plant.yaml").write_text(text, encoding="utf-8")
        overrides = [
            f"scan={scan}",
            "interlocks.recovery=0s",
            f"console.port={port}",
            *self.influxd.overrides * busy,
        ]
        config = load_config(self.site, overrides)
        plc = Plc(config)
        async with (
            serve(config, self.site, plc),
            in_real_time(plc.advance, config.scan),
            controller(self.site, *(f"--set={each}" for each in overrides)) as process,
        ):
            self.favour(process.pid)
            async with loaded(self.site, port) if busy else nullcontext():
                yield plc, process.pid
                if busy and not (await status(self.site))["jobs"].get("influxdb", {}).get("rows"):
                    print("  (InfluxDB had no backlog at the end of this part)")

    async def cost(self, pid: int, period: float, seconds: float) -> str:
        """Both lateness figures are of the last 600 scans."""
        pipes = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE}
        bare = await asyncio.create_subprocess_exec(
            sys.executable, "-c", BARE_TIMER, str(period), str(seconds), **pipes
        )
        await asyncio.sleep(1)  # or its start-up would hold up the scan
        self.favour(bare.pid)
        before, cpu, began = await status(self.site), cpu_seconds(pid), time.monotonic()
        floor = (await bare.communicate(b"\n"))[0].decode().strip()
        share = (cpu_seconds(pid) - cpu) / (time.monotonic() - began)
        scan = (await status(self.site))["scan"]
        missed, count = (scan[key] - before["scan"][key] for key in ("missed", "count"))
        late = f", p99 {scan['late_p99_ms']:.2f} ms late (bare timer: {floor})" if count > 590 else ""
        return f"{share:.1%} of a core, {usage(pid)['MiB']:.0f} MiB, {missed} missed in {count} scans{late}"

    async def reaction(self, plc: Plc, crossings: int) -> str:
        random, taken, before = Random(0), [], await status(self.site)
        while len(taken) < crossings:
            waited = time.monotonic()
            while not plc.registers["charge_permit"]:
                await asyncio.sleep(0.005)
                if time.monotonic() - waited > 1:
                    waited = await operate(self.site) and time.monotonic()
            await asyncio.sleep(random.uniform(0, 0.1))  # to any phase of the scan
            if plc.registers["charge_permit"]:
                taken.append(await plc.cross_the_limit())
        missed = (await status(self.site))["scan"]["missed"] - before["scan"]["missed"]
        return f"worst of {crossings}: {max(taken):.1f} ms, median {median(taken):.1f}; {missed} scans missed"


async def main(bench: Bench, crossings: int, parts: list[str]) -> None:
    for protocol in [each for each in ("modbus", "opcua") if each in parts]:
        async with bench.running(protocol) as (plc, pid):
            print(f"{protocol}, 100 ms: {await bench.cost(pid, 0.1, 60)}", flush=True)
            print(f"{protocol}, limit to permit cleared, {await bench.reaction(plc, crossings)}", flush=True)
    if "fast" in parts:
        async with bench.running(scan="10ms") as (_, pid):
            print(f"modbus, 10 ms: {await bench.cost(pid, 0.01, 30)}", flush=True)
    for signals in (100, 1000, 2500, 5000) if "large" in parts else ():
        async with bench.running(extra=max(0, signals - len(reference_config().signals))) as (_, pid):
            print(f"modbus, {signals} signals: {await bench.cost(pid, 0.1, 15)}", flush=True)
    for busy in (True, False) if "commands" in parts else ():
        async with bench.running(busy=busy):
            works = {
                "--help": lambda: kilnctl("--help"),
                "status": lambda: kilnctl("status", bench.site),
                "a bare Python": lambda: os.spawnl(os.P_WAIT, *[sys.executable] * 2, "-c", ""),
            }
            taken = [f"{name} {await asyncio.to_thread(_median_s, it):.2f} s" for name, it in works.items()]
            print(f"{'Busy' if busy else 'Only the controller running'}: {', '.join(taken)}", flush=True)


def _median_s(work: Any) -> float:
    taken = []
    for _ in range(11):
        began = time.monotonic()
        work()
        taken.append(time.monotonic() - began)
    return median(taken)


if __name__ == "__main__":
    everything = ["modbus", "opcua", "fast", "large", "commands"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", type=Path, default=Path(tempfile.gettempdir()) / "kilnctl-year")
    parser.add_argument("--crossings", type=int, default=500)
    parser.add_argument("--parts", nargs="+", choices=everything, default=everything)
    parser.add_argument("--ordinary", action="store_true", help="No real-time priority, even as root.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Influxd(Path(scratch) / "influxdb") as influxd:
        site = shutil.copytree(simulated_year(given.year), Path(scratch) / "site")
        bench = Bench(site, influxd, real_time=False)
        with suppress(PermissionError):
            Bench(site, influxd, real_time=not given.ordinary).favour(0)
            bench.real_time = not given.ordinary
        print(f"Simulated PLC; {'real-time' if bench.real_time else 'ordinary'} priority. Targets on Modbus:")
        print("5 % of a core, 80 MiB, no missed scan, twice the bare timer, 110 ms; commands 0.3 s.")
        asyncio.run(main(bench, given.crossings, given.parts))
