"""Debian's Chromium, and a whole site for it to look at."""

import asyncio
import threading
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from kilnctl.config.site import load_config
from kilnctl.simulator.servers.serving import in_real_time, serve
from kilnctl.simulator.simulation import Simulator
from tests.support.console import PASSWORD, add_accounts
from tests.support.processes import KILNCTL, free_port, kilnctl, listening, require, started, wait_for

PATIENCE_MS = 90_000  # only ends a test that has already failed
_NO_CALLS_HOME = [
    "--disable-gpu",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    path = require("chromium", "chromium")
    with sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=path, args=_NO_CALLS_HOME))
        browser.close()


@contextmanager
def watched_page(browser, url, size=(1920, 1080)):
    """Fails on any error in the page, and on any request for something not at `url`.

    A test that provokes a failed request adds what the browser will say about it to `page.tolerated`.
    """
    context = browser.new_context(viewport={"width": size[0], "height": size[1]}, base_url=url)
    context.set_default_timeout(PATIENCE_MS)
    page, faults = context.new_page(), []
    page.tolerated = []

    def logged(message):
        if message.type in ("error", "warning") and not any(each in message.text for each in page.tolerated):
            faults.append(f"{message.text} at {message.location['url']}")

    def requested(request):
        if not request.url.removeprefix("blob:").startswith(f"{url}/"):
            faults.append(f"a request left the server: {request.url}")

    page.on("console", logged)
    page.on("pageerror", lambda error: faults.append(error.stack))
    context.on("request", requested)
    try:
        yield page
    finally:
        context.close()
        assert not faults, "\n".join(dict.fromkeys(faults))


def sign_in(page, name, place=""):
    page.goto(f"/{place}")
    page.locator("[name=name]").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    page.locator("button.primary").click()
    expect(page.get_by_role("navigation")).to_be_visible()


class RealSite:
    """`kilnctl run` as a user starts it, over Modbus TCP to a simulator that the caller can reach into."""

    def __init__(self, folder, *init_flags):
        self.site, self.port = folder / "site", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        kilnctl("init", self.site, "--plc", f"127.0.0.1:{free_port()}", *init_flags)
        self.tokens = add_accounts(self.site)
        self.config = load_config(self.site)
        self.simulator = Simulator(self.config)
        self._lock = threading.Lock()

    def apply(self, change):
        with self._lock:
            self.simulator.apply(change)

    def mend(self):
        with self._lock:
            self.simulator.clear_faults()

    @contextmanager
    def running(self, *flags):
        ready, stopping = threading.Event(), threading.Event()

        def advance(dt):
            with self._lock:
                self.simulator.advance(dt)

        async def be_the_plant():
            async with serve(self.config, self.site, self.simulator), in_real_time(advance):
                ready.set()
                await asyncio.to_thread(stopping.wait)

        plant = threading.Thread(target=asyncio.run, args=(be_the_plant(),))
        plant.start()
        run = [
            *KILNCTL,
            "run",
            self.site,
            "--set",
            f"console.port={self.port}",
            "--set",
            "interlocks.recovery=1s",
            *flags,
        ]
        try:
            wait_for(ready.is_set, "the simulator")
            with started(run, self.site / "run.log") as self.process:
                wait_for(lambda: listening(self.port), "the console")
                yield self
        finally:
            stopping.set()
            plant.join()
