"""Follows docs/tutorial.md as its reader does, and holds each command to the lines that the page shows.

A command that says "leave it running" gets a terminal of its own, and `^C` ends the latest of those.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.processes import free_port, started, wait_for

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
STEP = re.compile(r"^(\^C|\$ [^\n]*<<'END'\n.*?^END|\$ [^\n]*)\n(.*?)(?=^\$ |\Z)", re.S | re.M)


def steps():
    for block in re.findall(r"^```console\n(.*?)^```", PAGE.read_text(), re.S | re.M):
        for typed, shown in STEP.findall(block):
            yield typed.removeprefix("$ "), shown


def shows(shown, printed):
    """Whether these lines were printed in this order. Numbers and the widths of columns may differ."""

    def lines(text):
        return (" ".join(re.sub(r"\d+(\.\d+)?", "0", line).split()) for line in text.splitlines())

    rest = lines(printed)
    return all(line in rest for line in lines(shown) if line != "...")


def test_a_line_that_was_not_printed_is_noticed():
    assert shows("at 850 °C\n...\nApplied.", "at  909.9 °C\nmore\nApplied.")
    assert not shows("Applied.\nat 850 °C", "at 850 °C\nApplied.")
    assert not shows("CHARGING PERMITTED", "CHARGING STOPPED")


def use_free_ports(path):
    path.write_text(re.sub(r"(?m)^( +port: )\d+", lambda found: f"{found[1]}{free_port()}", path.read_text()))


@pytest.mark.long
def test_each_command_prints_what_the_tutorial_shows(tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    where = {"cwd": tmp_path, "env": os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}}
    terminals = []
    with ExitStack() as running:
        for number, (typed, shown) in enumerate(steps()):
            if typed == "^C":
                process, log = terminals.pop()
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0 and shows(shown, log.read_text()), log.read_text()
            elif typed.endswith("# leave it running"):
                log = tmp_path / f"{number}.log"
                process = running.enter_context(started(["bash", "-c", f"exec {typed}"], log, **where))
                terminals.append((process, log))
                wait_for(lambda: shows(shown, log.read_text()) or process.poll() is not None, typed)  # noqa: B023
                assert process.poll() is None, log.read_text()
            else:
                done = subprocess.run(["bash", "-c", typed], capture_output=True, text=True, **where)
                printed = done.stdout + done.stderr
                assert done.returncode == 0 and shows(shown, printed), f"{typed}\n{printed}"
                assert shown or not printed, typed
                if typed.startswith("kilnctl init"):
                    use_free_ports(tmp_path / "mysite" / "plant.yaml")
    assert (tmp_path / "raport.pdf").read_bytes().startswith(b"%PDF")
    assert "scrubber_flow < 3" in (tmp_path / "newsite" / "plant.yaml").read_text()
