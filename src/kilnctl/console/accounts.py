"""The site's users and API tokens. Only hashes are kept, and every change enters the audit trail."""

import hashlib
import re
import secrets
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from kilnctl.historian.store import Store
from kilnctl.vocabulary.commands import ROLES, Role
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.happenings import AccountChanged
from kilnctl.vocabulary.messages import say

TOKEN_PREFIX = "kiln_"
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 200

_FORMAT = 1
_KEY = "console accounts"
_NAME = re.compile(r"\w[\w.@-]{0,39}")
_HASHER = PasswordHasher(time_cost=3, memory_cost=19 * 1024, parallelism=1)  # argon2id, sized for an edge PC


@dataclass(frozen=True, slots=True)
class Account:
    """A person with a password, or a program or wall screen with a token."""

    name: str
    role: Role
    kind: Literal["user", "token"]
    secret_hash: str
    expires: float | None = None

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def digest(secret: str) -> str:
    """For random secrets, which need no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def plain_name(name: str) -> str:
    """Names are the same in any case, and however a keyboard composes their accents."""
    return unicodedata.normalize("NFC", name.strip()).lower()


class Accounts:
    def __init__(self, store: Store) -> None:
        self._store = store

    def all(self) -> dict[str, Account]:
        kept = self._store.get(_KEY) or {"format": _FORMAT, "accounts": []}
        if kept["format"] > _FORMAT:
            raise InputError("The site's users were written by a later kilnctl. Use that one.")
        return {fields["name"]: Account(**fields) for fields in kept["accounts"]}

    def find(self, name: str) -> Account:
        accounts = self.all()
        if account := accounts.get(plain_name(name)):
            return account
        raise InputError(f'There is no user or token "{name[:40]}".{suggest(name, accounts)}')

    def by_password(self, name: str, password: str) -> Account | None:
        """Takes as long for an unknown name as for a known one."""
        account = self.all().get(plain_name(name))
        user = account if account and account.kind == "user" else None
        try:
            _HASHER.verify(user.secret_hash if user else _decoy(), _encoded(password))
        except (VerificationError, InvalidHashError):
            return None
        return user

    def by_token(self, token: str) -> Account | None:
        wanted = digest(token)
        for account in self.all().values():
            if account.kind == "token" and secrets.compare_digest(account.secret_hash, wanted):
                return account if account.expires is None or time.time() < account.expires else None
        return None

    def check_new(self, name: str) -> str:
        """The name as it would be kept, if it is well formed and free."""
        name = plain_name(name)
        if not _NAME.fullmatch(name):
            raise InputError(f"{name[:50]!r}: a name is up to 40 letters, digits and . _ - @, with no space.")
        if taken := self.all().get(name):
            raise InputError(f'There is a {taken.kind} "{name}" already. Choose another name, or remove it.')
        return name

    def add_user(self, name: str, role: Role, password: str, who: str) -> None:
        self._add(Account(plain_name(name), role, "user", _hashed(password)), who)

    def add_token(self, name: str, role: Role, lifetime_s: float | None, who: str) -> str:
        """The token, which cannot be shown again."""
        token = TOKEN_PREFIX + secrets.token_urlsafe(32)
        expires = None if lifetime_s is None else time.time() + lifetime_s
        self._add(Account(plain_name(name), role, "token", digest(token), expires), who)
        return token

    def set_password(self, name: str, password: str, who: str) -> None:
        secret_hash = _hashed(password)
        with self._changing(name, "password", who) as accounts:
            account = self.find(name)
            if account.kind != "user":
                raise InputError(f'"{account.name}" is a token, which has no password.')
            accounts[account.name] = replace(account, secret_hash=secret_hash)

    def set_role(self, name: str, role: Role, who: str) -> None:
        with self._changing(name, "role", who, role) as accounts:
            account = self.find(name)
            accounts[account.name] = replace(account, role=role)

    def remove(self, name: str, who: str) -> None:
        with self._changing(name, "removed", who) as accounts:
            del accounts[self.find(name).name]

    def _add(self, account: Account, who: str) -> None:
        with self._changing(account.name, account.kind, who, account.role) as accounts:
            accounts[self.check_new(account.name)] = account

    @contextmanager
    def _changing(self, name: str, change: str, who: str, role: str = "") -> Iterator[dict[str, Account]]:
        name = plain_name(name)
        with self._store.transaction():
            accounts = self.all()
            yield accounts
            self._store.put(_KEY, {"format": _FORMAT, "accounts": [asdict(a) for a in accounts.values()]})
            self._store.add_event(AccountChanged(name, change, role).at(time.time(), who))


def _encoded(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def check_password(password: str) -> None:
    if password.isspace():
        raise InputError(say("A password cannot be only spaces."))
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            say(
                "A password has {least} to {most} characters.", least=SHORTEST_PASSWORD, most=LONGEST_PASSWORD
            )
        )


def _hashed(password: str) -> str:
    check_password(password)
    return _HASHER.hash(_encoded(password))


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_bytes())
