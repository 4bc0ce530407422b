"""The messages between the control process and the service process."""

import pickle
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.scans import Record

LENGTH = struct.Struct("!I")


@dataclass(slots=True)
class Batch:
    """Stored whole or not at all. `run` and `sequence` make it harmless to send twice."""

    run: str
    sequence: int
    records: Sequence[Record]
    events: Sequence[Event]
    state: dict[str, Any] | None
    simulated: bool


@dataclass(frozen=True, slots=True)
class Reply:
    """The service's first reply carries the saved state; each later one acknowledges a batch."""

    saved_state: dict[str, Any] | None = None
    failure: str = ""


def pack(message: Batch | Reply) -> bytes:
    body = pickle.dumps(message)
    return LENGTH.pack(len(body)) + body
