"""What keeps the edge PC busy while the scan is timed: browsers, annual reports and an InfluxDB backlog."""

import asyncio
import os
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from benchmarks._running import KILNCTL
from kilnctl.console.accounts import Accounts
from kilnctl.historian.store import Store

CLIENTS = 20
_YEAR = ("--from", "2025-01-01", "--to", "2025-12-31", "--format", "pdf")


@asynccontextmanager
async def loaded(site: Path, port: int) -> AsyncIterator[None]:
    """Twenty live streams and one annual report after another, from a process of their own."""
    with Store.open(site) as store:
        token = Accounts(store).add_token(f"bench-{time.time_ns()}", "viewer", None, "benchmark")
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", __name__, site, str(port)),
        env=os.environ | {"TOKEN": token},
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        await process.stdout.readline()
        yield
        if process.returncode is not None:
            raise SystemExit("The load ended early, so the figures do not count.")
    finally:
        process.stdin.close()
        await process.wait()


async def watch(port: int, token: str | None, connected: asyncio.Barrier) -> None:
    async with asyncio.timeout(120):
        while True:
            with suppress(ConnectionError):
                reader, writer = await asyncio.open_connection("127.0.0.1", port)
                break
            await asyncio.sleep(0.2)
    bearer = f"Authorization: Bearer {token}\r\n" if token else ""
    writer.write(f"GET /api/v1/stream HTTP/1.1\r\nHost: 127.0.0.1\r\n{bearer}\r\n".encode())
    if b" 200 " not in (answer := await reader.readline()):
        raise ConnectionError(answer)
    await connected.wait()
    while await reader.read(1 << 20):
        pass
    raise ConnectionError("the stream ended")


async def _report(site: str) -> None:
    while True:
        command = *KILNCTL, "report", site, *_YEAR, "--output", f"{site}/annual.pdf"
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.DEVNULL)
        try:
            if await process.wait():
                raise RuntimeError("the annual report failed")
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


async def _main(site: str, port: int) -> None:
    connected, ended = asyncio.Barrier(CLIENTS + 1), asyncio.Event()
    asyncio.get_running_loop().add_reader(sys.stdin, ended.set)
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(watch(port, os.environ["TOKEN"], connected)) for _ in range(CLIENTS)]
        tasks.append(group.create_task(_report(site)))
        await connected.wait()
        print("running", flush=True)
        await ended.wait()
        for task in tasks:
            task.cancel()


if __name__ == "__main__":
    asyncio.run(_main(sys.argv[1], int(sys.argv[2])))
