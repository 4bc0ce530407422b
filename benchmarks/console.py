"""How soon a change at the PLC is on the screen, with 20 live clients and 5 that have stopped reading.

A real `kilnctl run` reads a simulator over Modbus TCP. Some clients are Chromium, on the overview. The others
do what that page does to the server, and draw nothing: twenty browsers would measure this machine's browsers.
"""

import argparse
import asyncio
import os
import random
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import numpy as np

from kilnctl.vocabulary.times import format_time
from tests.support.browser import RealSite, chromium, sign_in, watched_page
from tests.support.processes import wait_for

TARGET_MS = 500
SIGNAL = "boiler_outlet_temp"  # on the drawing, and behind no interlock
SHOWS_BAD = f'"{SIGNAL}":{{"value":null'.encode()
# The time is taken after the frame that holds the change has been drawn.
WATCH = """(signal) => {
    const readout = document.querySelector(`[data-signal="${signal}"]`);
    const drawn = () => requestAnimationFrame(() => setTimeout(() => window.changes.push(Date.now() / 1000)));
    window.changes = [];
    new MutationObserver(drawn).observe(readout, {attributeFilter: ["data-trouble"]});
}"""


@contextmanager
def plain_clients(site, count):
    """Gives, for each client, the times at which the stream told it of a change."""
    changes, stopping = [[] for _ in range(count)], threading.Event()

    async def follow(client, seen):
        async with client.stream("GET", "stream") as answer:
            bad, rest = False, b""
            async for chunk in answer.aiter_raw():
                *messages, rest = (rest + chunk).split(b"\n\n")
                for message in messages:
                    if bad != (bad := SHOWS_BAD in message):
                        seen.append(time.time())

    async def ask_for_sparklines(client):
        await asyncio.sleep(random.uniform(0, 5))
        while True:
            window = {"from": format_time(time.time() - 1800), "to": format_time(time.time()), "points": 90}
            names = ["afterburner_temp", "residence_time", "afterburner_o2"]
            (await client.get("trends", params=window | {"signal": names})).raise_for_status()
            await asyncio.sleep(5)

    async def crowd():
        headers = {"authorization": f"Bearer {site.tokens['viewer']}"}
        client = httpx.AsyncClient(
            base_url=f"{site.url}/api/v1/", headers=headers, timeout=30, trust_env=False
        )
        async with client, asyncio.TaskGroup() as group:
            work = [each for seen in changes for each in (follow(client, seen), ask_for_sparklines(client))]
            tasks = [group.create_task(each) for each in work]
            await asyncio.to_thread(stopping.wait)
            for task in tasks:
                task.cancel()

    thread = threading.Thread(target=asyncio.run, args=(crowd(),))
    thread.start()
    try:
        yield changes
    finally:
        stopping.set()
        thread.join()


def stuck_client(site):
    connection = socket.create_connection(("127.0.0.1", site.port))
    authorization = f"Authorization: Bearer {site.tokens['viewer']}"
    connection.sendall(f"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n{authorization}\r\n\r\n".encode())
    return connection


def usage(pid):
    """CPU seconds, and resident MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(site, pages, streams, count):
    """The times of `count` changes: a sensor's wire breaks, and is mended, by turns."""
    made = []
    for n in range(1, count + 1):
        time.sleep(random.uniform(0.1, 0.4))
        made.append(time.time())
        if n % 2:
            site.apply({"fault": {"signal": SIGNAL, "kind": "open"}})
        else:
            site.mend()
        wait_for(lambda n=n: all(len(seen) >= n for seen in streams), "the streams", every=0.1)
        for page in pages:
            wait_for(lambda n=n, page=page: page.evaluate("changes.length") >= n, "the screen", every=0.1)
    return np.array(made)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--browsers", type=int, default=2, help="how many of the clients are Chromium")
    parser.add_argument("--changes", type=int, default=100)
    options = parser.parse_args()
    random.seed(0)
    with ExitStack() as stack:
        site = stack.enter_context(
            RealSite(Path(stack.enter_context(tempfile.TemporaryDirectory()))).running()
        )
        browser = stack.enter_context(chromium())
        pages = [stack.enter_context(watched_page(browser, site.url)) for _ in range(options.browsers)]
        for page in pages:
            sign_in(page, "olga")
            page.evaluate(WATCH, SIGNAL)
        pages[0].request.post("/api/v1/commands", data={"action": "start"})
        service = pages[0].request.get("/api/v1/status").json()["service_pid"]
        streams = stack.enter_context(plain_clients(site, options.clients - options.browsers))
        time.sleep(6)
        for _ in range(5):
            stack.enter_context(stuck_client(site))
        (cpu_before, memory_before), began = usage(service), time.monotonic()
        made = measure(site, pages, streams, options.changes)
        (cpu, memory), took = usage(service), time.monotonic() - began
        screens = [page.evaluate("changes") for page in pages]
        scan = pages[0].request.get("/api/v1/status").json()["scan"]

    print(f"{options.clients} live clients, {options.browsers} of them Chromium; {options.changes} changes")
    for label, seen in (("PLC to screen", screens), ("PLC to stream, the floor", streams)):
        if seen:
            median, p99, worst = np.percentile((np.array(seen) - made) * 1000, [50, 99, 100])
            figures = f"median {median:4.0f} ms, p99 {p99:4.0f} ms, worst {worst:4.0f} ms"
            print(f"{label:26} {figures} (target {TARGET_MS} ms)")
    growth = f"{memory_before:.0f} to {memory:.0f} MB in {took:.0f} s"
    print(f"{'Service process':26} {100 * (cpu - cpu_before) / took:.0f} % of a core, {growth}")
    print(f"{'Scans missed':26} {scan['missed']} of {scan['count']}")


if __name__ == "__main__":
    main()
