"""Running kilnctl as a user does, and waiting on what it does."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

KILNCTL = [sys.executable, "-m", "kilnctl"]


def kilnctl(*arguments, expect=0, **options):
    """Runs one command to its end. It must exit with `expect` (None: anything) and no traceback."""
    done = subprocess.run([*KILNCTL, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert expect is None or done.returncode == expect, (
        f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    )
    return done


@contextmanager
def started(command, log, **options):
    """A process that ends with the block. What it prints goes to the file `log`."""
    with log.open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def wait_for(condition, what="", timeout=90.0, every=0.05):
    """The first true result of `condition()`. The time-out only ends a test that has already failed."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        time.sleep(every)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def require(program, package):
    """The program's path, or a skip that says what to install."""
    return shutil.which(program) or pytest.skip(f"needs {program}: apt-get install {package}")
