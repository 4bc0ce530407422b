"""Who is signed in, and how soon a failed sign-in may be tried again."""

import logging
import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace

from kilnctl.console.accounts import Account, Accounts, digest
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError

MOST_SESSIONS_PER_USER = 20
_KEY = "console sessions 1"  # the format's version is in the key: those of another merely sign in again

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Session:
    name: str
    password_stamp: str  # so that a new password ends the sessions opened with the old one
    expires: float


class Sessions:
    """Held in memory, so that a full disk keeps nobody out, and saved, so that a restart signs nobody out."""

    def __init__(
        self, store: Store, lifetime_s: float, clock: Callable[[], float] = time.time, viewing_s: float = 0.0
    ) -> None:
        """For `viewing_s` after its end, a session may still look."""
        self._lifetime_s, self._viewing_s = lifetime_s, viewing_s
        self._clock = clock
        self._lock = threading.Lock()
        self._open = {key: _Session(*fields) for key, fields in (store.get(_KEY) or {}).items()}

    def begin(self, store: Store, account: Account) -> str:
        """The secret for the browser's cookie."""
        secret, now = secrets.token_urlsafe(32), self._clock()
        with self._lock:
            live = {
                key: session for key, session in self._open.items() if session.expires + self._viewing_s > now
            }
            live[digest(secret)] = _Session(account.name, digest(account.secret_hash), now + self._lifetime_s)
            own = [key for key, session in live.items() if session.name == account.name]
            for oldest in own[:-MOST_SESSIONS_PER_USER]:
                del live[oldest]
            self._keep(store, live)
        return secret

    def end(self, store: Store, secret: str) -> None:
        with self._lock:
            self._keep(store, {key: each for key, each in self._open.items() if key != digest(secret)})

    def follow_password(self, store: Store, secret: str, account: Account) -> None:
        """Lets this one session go on under the account's new password."""
        with self._lock:
            if (session := self._open.get(key := digest(secret))) and session.name == account.name:
                self._keep(
                    store, self._open | {key: replace(session, password_stamp=digest(account.secret_hash))}
                )

    def find(self, store: Store, secret: str) -> tuple[Account, float, bool] | None:
        """The account as it is now, until when it is so, and whether it has fallen back to looking."""
        session = self._open.get(digest(secret))
        if session is None or session.expires + self._viewing_s <= self._clock():
            return None
        account = Accounts(store).all().get(session.name)
        if account is None or digest(account.secret_hash) != session.password_stamp:
            return None
        if session.expires <= self._clock():
            return replace(account, role="viewer"), session.expires + self._viewing_s, True
        return account, session.expires, False

    def _keep(self, store: Store, sessions: dict[str, _Session]) -> None:
        self._open = sessions
        try:
            store.put(_KEY, {key: astuple(session) for key, session in sessions.items()})
        except InputError as error:
            log.warning("Sessions will not outlast a restart: %s", error)


class Throttle:
    """After some free tries each one doubles the wait.

    Tries count against a name from one address, and more loosely against the address. They never count
    against the name alone: that would let anyone lock the operator out of the control room's own screen.
    """

    FREE_PER_NAME, FREE_PER_ADDRESS = 5, 20
    LONGEST_WAIT_S, FORGET_AFTER_S = 300.0, 900.0
    MOST_REMEMBERED = 4096

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tries: OrderedDict[tuple[str, str | None], tuple[int, float]] = OrderedDict()

    def attempt(self, address: str, name: str) -> float:
        """Seconds to wait; or 0, and the try is counted at once, so that parallel tries count too."""
        now = self._clock()
        counts, wait = {}, 0.0
        for key, free in (((address, name), self.FREE_PER_NAME), ((address, None), self.FREE_PER_ADDRESS)):
            count, last = self._tries.get(key, (0, now))
            counts[key] = count = count if now - last < self.FORGET_AFTER_S else 0
            if count >= free:
                wait = max(wait, last + min(5 * 2 ** min(count - free, 10), self.LONGEST_WAIT_S) - now)
        if wait > 0:
            return wait
        for key, count in counts.items():
            self._tries[key] = (count + 1, now)
            self._tries.move_to_end(key)
        while len(self._tries) > self.MOST_REMEMBERED:
            self._tries.popitem(last=False)
        return 0.0

    def succeeded(self, address: str, name: str) -> None:
        self._tries.pop((address, name), None)
        count, last = self._tries.get((address, None), (1, 0.0))
        self._tries[address, None] = (max(count - 1, 0), last)
