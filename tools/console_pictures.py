"""Writes the manual's pictures of the console, from the demo's simulated plants. Needs Chromium."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect

from kilnctl.config.reference import reference_text
from tests.support.browser import chromium, watched_page
from tests.support.processes import KILNCTL, free_port, listening, started, wait_for

FOLDER = Path(__file__).parent.parent / "docs" / "images"
SIZE = (1440, 810)
SEED = 0
# Each page, and what shows that it is complete.
PAGES = {
    "overview": ".drawing",
    "loops": ".loops .panel",
    "alarms": ".journal td",
    "diagnostics": ".signals td",
    "trends": ".plot .js-line",
    "emissions": ".plot .shapelayer path",
    "shift": "[data-section=logbook]",
    "waste": "main td",
    "records": ".due li",
    "production": ".by-period td",
}
_DURING_THE_UPSET = ("alarms", "diagnostics")


def ask(page: Page, method: str, path: str, **body: object) -> dict:
    answer = page.request.fetch(f"/api/v1/{path}", method=method, data=body or None)
    assert answer.ok, answer.text()
    return answer.json() if answer.body() else {}


@contextmanager
def demo(browser: Browser, plant: str) -> Iterator[Page]:
    """The console of a demo, once its upset has stopped charging."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        text = reference_text(plant=plant, name="Demo plant")
        # With the longest scan, a computer that is busy with the browser raises no alarm for late ones.
        Path(folder, "plant.yaml").write_text(text.replace("scan: 100ms", "scan: 500ms"), encoding="utf-8")
        command = [*KILNCTL, "demo", "--seed", SEED, "--port", port, "--site", folder]
        with (
            started(command, Path(folder, "demo.log")),
            watched_page(browser, f"http://127.0.0.1:{port}", SIZE) as page,
        ):

            def upset() -> bool:
                answer = page.request.get("/api/v1/status")
                status = answer.json()
                return answer.ok and status["links"] and status["permit_state"] == "tripped"

            wait_for(lambda: listening(port), "the console")
            wait_for(upset, "the demo's upset", timeout=600, every=0.5)
            yield page


def settle(page: Page) -> None:
    """Lets the plant recover at speed, and acknowledges what is left."""

    def calm() -> bool:
        status = ask(page, "GET", "status")
        return status["charge_permit"] and not any(each["active"] for each in status["alarms"])

    page.goto("about:blank")
    ask(page, "PUT", "simulator/speed", speed=100)
    wait_for(calm, "the plant to recover", timeout=180, every=0.5)
    ask(page, "PUT", "simulator/speed", speed=1)
    ask(page, "POST", "commands", action="ack")
    wait_for(lambda: not ask(page, "GET", "status")["alarms"], "the acknowledgement")


def take(page: Page, name: str, file: str = "") -> None:
    page.goto(f"/#/{name}")
    expect(page.locator(PAGES[name]).first).to_be_attached()
    expect(page.locator(".simulation")).to_be_visible()
    expect(page.locator("main").get_by_text("…").filter(visible=True)).to_have_count(0)
    page.wait_for_timeout(1000)  # for the small charts, which fill in one by one
    picture = Image.open(io.BytesIO(page.screenshot(animations="disabled"))).convert("RGB")
    few_colours = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few_colours.save(FOLDER / f"{file or name}.png", optimize=True)


if __name__ == "__main__":
    with chromium() as browser:
        with demo(browser, "reference") as page:
            for name in _DURING_THE_UPSET:
                take(page, name)
            settle(page)
            ask(page, "POST", "logbook", text="Simulated entry: the O2 probe failed for a moment.")
            for name in PAGES:
                if name not in _DURING_THE_UPSET:
                    take(page, name)
            ask(page, "PUT", "session/language", language="pl")
            page.goto("about:blank")
            take(page, "overview", "overview-pl")
        with demo(browser, "oil-fired") as page:
            settle(page)
            take(page, "overview", "oil-fired")
