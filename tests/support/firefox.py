"""Debian's Firefox, worked through WebDriver BiDi with real clicks and keys. Playwright cannot drive it."""

import json
import os
from contextlib import contextmanager
from itertools import count

from websockets.sync.client import connect

from tests.support.processes import free_port, listening, require, started, wait_for

_CONTROL = "\ue009"
# The first match that can be seen and used, and that nothing covers.
_FIND = """(selector, text) => [...document.querySelectorAll(selector)].find((each) => {
    if (each.matches(":disabled") || !each.textContent.includes(text)) return false;
    each.scrollIntoView({block: "nearest"});
    const {x, y, width, height} = each.getBoundingClientRect();
    return each.contains(document.elementFromPoint(x + width / 2, y + height / 2));
})"""


class Firefox:
    """One window. `errors` are those that its pages have logged."""

    def __init__(self, socket):
        self._socket, self._ids, self.errors = socket, count(), []
        self._ask("session.new", capabilities={})
        self._ask("session.subscribe", events=["log.entryAdded"])
        self._window = self._ask("browsingContext.getTree")["contexts"][0]["context"]

    def _ask(self, method, **params):
        own = next(self._ids)
        self._socket.send(json.dumps({"id": own, "method": method, "params": params}))
        while (answer := json.loads(self._socket.recv(timeout=90))).get("id") != own:
            if answer["params"]["level"] == "error":
                self.errors.append(answer["params"]["text"])
        if answer["type"] == "error":
            raise ConnectionError(f"{method}: {answer['message']}")
        return answer["result"]

    def _call(self, function, *arguments):
        answer = self._ask(
            "script.evaluate",
            expression=f"({function})(...{json.dumps(arguments)})",
            target={"context": self._window},
            awaitPromise=True,
            serializationOptions={"maxDomDepth": 0},
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"]

    def _act(self, source, actions):
        sources = [{"type": source, "id": source, "actions": actions}]
        self._ask("input.performActions", context=self._window, actions=sources)

    def goto(self, url):
        self._ask("browsingContext.navigate", context=self._window, url=url, wait="complete")

    def set_viewport_size(self, size):
        self._ask("browsingContext.setViewport", context=self._window, viewport=size)

    def evaluate(self, function, *arguments):
        as_json = f"async (...given) => JSON.stringify((await ({function})(...given)) ?? null)"
        return json.loads(self._call(as_json, *arguments)["value"])

    def find(self, selector, text=""):
        """Waits for it, even while one page gives way to the next."""

        def found():
            try:
                return self._call(_FIND, selector, text).get("sharedId")
            except ConnectionError:
                return None

        return {"sharedId": wait_for(found, f"{selector} with {text!r}", every=0.1)}

    def click(self, selector, text=""):
        origin = {"type": "element", "element": self.find(selector, text)}
        presses = [{"type": each, "button": 0} for each in ("pointerDown", "pointerUp")]
        self._act("pointer", [{"type": "pointerMove", "x": 0, "y": 0, "origin": origin}, *presses])

    def press(self, keys):
        self._act("key", [{"type": way, "value": key} for key in keys for way in ("keyDown", "keyUp")])

    def fill(self, selector, text):
        self.click(selector)
        select_all = [("keyDown", _CONTROL), ("keyDown", "a"), ("keyUp", "a"), ("keyUp", _CONTROL)]
        self._act("key", [{"type": way, "value": key} for way, key in select_all])
        self.press(text)


@contextmanager
def firefox(folder):
    """What it downloads goes to `folder`. It fails on any error in a page."""
    path, port, profile = require("firefox-esr", "firefox-esr"), free_port(), folder / "profile"
    profile.mkdir(parents=True)
    preferences = {
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
        "browser.download.alwaysOpenPanel": False,
        "pdfjs.disabled": True,  # or it would open each PDF in front of the console
        "network.proxy.type": 0,
        "network.dns.disabled": True,  # no calls home
    }
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items()]
    (profile / "user.js").write_text("".join(lines))
    command = [path, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", port]
    with started(command, folder / "firefox.log", env=os.environ | {"HOME": str(profile)}):
        wait_for(lambda: listening(port), "Firefox")
        with connect(f"ws://127.0.0.1:{port}/session", proxy=None, max_size=None, open_timeout=90) as socket:
            yield (window := Firefox(socket))
            assert not window.errors, "\n".join(window.errors)
