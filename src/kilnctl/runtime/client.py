"""Reaching a site's running controller from another process: one line of JSON each way."""

import getpass
import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kilnctl.vocabulary.folders import DATA_FOLDER, plant_file

_TIMEOUT_S = 10.0


class NotRunning(Exception):
    """No controller answers for the site."""


@contextmanager
def socket_path(site: Path) -> Iterator[str]:
    """The control socket, by way of its folder's descriptor: a socket's own path may have only 107 bytes."""
    folder = os.open(site / DATA_FOLDER, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/control.sock"
    finally:
        os.close(folder)


def ask(site: Path, request: dict[str, Any]) -> Any:
    plant_file(site)
    try:
        with socket_path(site) as path, socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(path)
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as replies:
                return json.loads(replies.readline())
    except (FileNotFoundError, ConnectionError, json.JSONDecodeError):
        raise NotRunning(f"{site}: no controller is running. Start one with: kilnctl run {site}") from None
    except PermissionError:
        raise NotRunning(f"{site}: only the controller's own user and group may reach it.") from None
    except (TimeoutError, BlockingIOError):
        raise NotRunning(f"{site}: the controller did not answer within {_TIMEOUT_S:.0f} s.") from None


def send_command(
    site: Path, action: str, target: str = "", value: float | str | None = None, reason: str = ""
) -> Any:
    """The answer: `accepted`, `text` and `recorded`."""
    try:
        who = getpass.getuser()
    except (KeyError, OSError):
        who = f"uid {os.getuid()}"
    words = {"action": action, "target": target, "value": value, "reason": reason, "who": who}
    # All processes share the monotonic clock, so a command that waited for a frozen controller shows its age.
    return ask(site, {"ask": "command", "given": time.monotonic(), **words})
