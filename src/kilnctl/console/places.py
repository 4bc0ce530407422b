"""Sharing out what there is little of, so that nobody can keep the control room from it."""

import asyncio
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from typing import TypeVar

from fastapi import HTTPException

from kilnctl.console.accounts import Account

T = TypeVar("T")

ASKING: ContextVar[Account | None] = ContextVar("the account whose request this is", default=None)

_ONE_ACCOUNT, _ONLOOKERS = 0.3, 0.7  # shares of the places
_LEAST_SHARE = 2


def _looks_on(account: Account) -> bool:
    """A viewer or a program, as against a person who may have to act on the plant."""
    return account.kind == "token" or not account.may("operator")


class Places:
    """One account gets only a share of them, and so do all viewers and programs together."""

    def __init__(self, refusal: str) -> None:
        self._refusal = refusal
        self._taken: Counter[tuple[str, ...]] = Counter()

    @contextmanager
    def one_of(self, count: int) -> Iterator[None]:
        """For the account that is asking. Raises 429 if it may have no more."""
        most: dict[tuple[str, ...], int] = {("all",): count}
        if account := ASKING.get():
            most["account", account.name] = max(_LEAST_SHARE, round(count * _ONE_ACCOUNT))
            if _looks_on(account):
                most["onlookers",] = max(_LEAST_SHARE, round(count * _ONLOOKERS))
        if any(self._taken[group] >= limit for group, limit in most.items()):
            raise HTTPException(429, self._refusal, {"retry-after": "2"})
        self._taken.update(most.keys())
        try:
            yield
        finally:
            self._taken -= Counter(most.keys())


class Lane:
    """Threads for one sort of slow work, with a bounded queue, so that it never delays a command.

    Neither one account nor all onlookers together get the last thread. What they ask beyond their share waits
    behind their own work, and not in front of another's.
    """

    def __init__(self, work: str, refusal: str, threads: int, longest_queue: int) -> None:
        self._pool = ThreadPoolExecutor(threads, f"console {work}")
        self._places, self._count = Places(refusal), threads + longest_queue
        share = max(1, threads - 1)
        self._turns: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(share))
        self._onlookers = asyncio.Semaphore(share)

    async def run(self, function: Callable[[], T]) -> T:
        account, loop = ASKING.get(), asyncio.get_running_loop()
        own = self._turns[account.name] if account else nullcontext()
        shared = self._onlookers if account and _looks_on(account) else nullcontext()
        with self._places.one_of(self._count):
            async with own, shared:
                return await loop.run_in_executor(self._pool, copy_context().run, function)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


class Rate:
    """How often one account may do a thing."""

    def __init__(self, most: int, within_s: float) -> None:
        self._most, self._within_s = most, within_s
        self._times: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=most))
        self._lock = threading.Lock()

    def wait_s(self, name: str) -> float:
        """Until it may; or 0, and this time is counted."""
        with self._lock:
            times, now = self._times[name], time.monotonic()
            if len(times) == self._most and (left_s := times[0] + self._within_s - now) > 0:
                return left_s
            times.append(now)
            return 0.0
