"""The summaries that operators were shown, so that a signature is put under exactly one of them."""

import secrets
import threading
import time
from collections.abc import Callable

from kilnctl.reports.shift.model import Summary
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say

LIFETIME_S = 600
_MOST_PER_USER = 60


class ShownSummaries:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._shown: dict[str, tuple[str, float, Summary]] = {}

    def add(self, summary: Summary, to_whom: str) -> str:
        """The ticket by which it is signed."""
        ticket, now = secrets.token_hex(12), self._clock()
        with self._lock:
            own = [key for key, (name, *_) in self._shown.items() if name == to_whom]
            old = [key for key, (_, shown, _) in self._shown.items() if now - shown > LIFETIME_S]
            for key in {*own[: -_MOST_PER_USER + 1], *old}:
                del self._shown[key]
            self._shown[ticket] = to_whom, now, summary
        return ticket

    def find(self, ticket: str, to_whom: str) -> Summary:
        found = self._shown.get(ticket)
        if found is None or found[0] != to_whom or self._clock() - found[1] > LIFETIME_S:
            raise InputError(say("That summary is out of date. Read the page again, and then sign."))
        return found[2]
