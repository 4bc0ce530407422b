"""Serial lines made of socat's pseudo-terminals."""

import os
import select
import threading
import time
from contextlib import contextmanager

from tests.support.processes import require, started, wait_for


@contextmanager
def serial_pair(folder, name="line"):
    """The paths of the two ends."""
    ends = folder / f"{name}-a", folder / f"{name}-b"
    command = [require("socat", "socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]
    with started(command, folder / f"{name}.log"):
        wait_for(lambda: all(end.exists() for end in ends))
        yield ends


@contextmanager
def paced_pair(folder, baud):
    """A pseudo-terminal has no speed. This line is half duplex, and each byte takes its 11 bits' time."""
    with serial_pair(folder, "near") as (near, left), serial_pair(folder, "far") as (right, far):
        ports, done = [os.open(end, os.O_RDWR | os.O_NOCTTY) for end in (left, right)], threading.Event()

        def carry():
            while not done.is_set():
                for port in select.select(ports, [], [], 0.05)[0]:
                    data = os.read(port, 4096)
                    time.sleep(len(data) * 11 / baud)
                    os.write(ports[port == ports[0]], data)

        (thread := threading.Thread(target=carry)).start()
        try:
            yield near, far
        finally:
            done.set()
            thread.join()
            for port in ports:
                os.close(port)
