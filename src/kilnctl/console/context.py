"""What the routes share, and who is asking."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import inf
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from kilnctl.console.accounts import TOKEN_PREFIX, Account, Accounts
from kilnctl.console.due import DueList
from kilnctl.console.places import ASKING, Lane, Rate
from kilnctl.console.service import Service
from kilnctl.console.sessions import Sessions, Throttle
from kilnctl.console.shown import ShownSummaries
from kilnctl.console.stream import Broadcast
from kilnctl.historian.store import Store
from kilnctl.vocabulary.commands import Role
from kilnctl.vocabulary.messages import say
from kilnctl.waste.stock import StockReader

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Visitor:
    account: Account
    expires: float | None
    view_only: bool = False  # the session has ended, and the site lets its screen go on showing the plant


_DEMO_VISITOR = Visitor(Account("demo", "engineer", "user", ""), None)


class Context:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.config = service.config
        self.cookie = f"kilnctl_{self.config.console.port}"  # a browser does not keep ports' cookies apart
        self.broadcast = Broadcast(service)
        self.throttle = Throttle()
        self.refusals = Rate(most=30, within_s=600)  # of a viewer's commands
        self.hashing = Lane(
            "sign-ins", say("Too many sign-ins are waiting. Try again."), threads=1, longest_queue=20
        )
        busy = say("Too many queries are waiting. Try again.")
        self.history = Lane("queries", busy, threads=3, longest_queue=100)
        self.exports = Lane(
            "exports", say("Too many downloads are waiting. Try again."), threads=1, longest_queue=19
        )
        self.reports = Lane(
            "reports", say("Too many reports are waiting. Try again."), threads=1, longest_queue=2
        )
        self.yearly = Lane("queries", busy, threads=1, longest_queue=60)
        self.allowances = (-inf, b"")  # when they were last worked out, and their JSON
        self.due, self.shown = DueList(service), ShownSummaries()
        self.register = Lane("waste register", busy, threads=1, longest_queue=20)
        self.stock = StockReader()
        self.production = Lane("production", busy, threads=1, longest_queue=8)
        self.production_kept: dict[object, tuple[float, bytes]] = {}  # by question: when made, and the JSON
        with self.store() as store:
            self.sessions = Sessions(
                store, self.config.console.session, viewing_s=self.config.console.view_after_session
            )

    def store(self) -> AbstractContextManager[Store]:
        return Store.open(self.service.site)

    async def read(self, query: Callable[[Store], T]) -> T:
        return await self.history.run(lambda: self._on_store(query))

    async def export(self, query: Callable[[Store], T]) -> T:
        """As `read`, for a download: it may be long, and must not hold up what the screens ask for."""
        return await self.exports.run(lambda: self._on_store(query))

    def _on_store(self, query: Callable[[Store], T]) -> T:
        with self.store() as store:
            return query(store)

    def identify(self, request: Request) -> Visitor | None:
        """Asks the store each time, so that a removed account or a changed role counts at once."""
        if self.service.demo is not None:
            return _DEMO_VISITOR
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        secret = bearer.strip() if scheme.lower() == "bearer" else request.cookies.get(self.cookie)
        if not secret:
            return None
        with self.store() as store:
            if secret.startswith(TOKEN_PREFIX):
                account = Accounts(store).by_token(secret)
                return Visitor(account, account.expires) if account else None
            found = self.sessions.find(store, secret)
            return Visitor(*found) if found else None

    def close(self) -> None:
        for lane in (
            self.hashing,
            self.history,
            self.exports,
            self.reports,
            self.yearly,
            self.register,
            self.production,
        ):
            lane.close()


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Shared = Annotated[Context, Depends(_context)]
_bearer = HTTPBearer(auto_error=False, description="A token from `kilnctl user token`.")


def needs(role: Role) -> Any:
    async def check(
        request: Request,
        context: Shared,
        _documented: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    ) -> Visitor:
        visitor = await run_in_threadpool(context.identify, request)
        if visitor is None:
            raise HTTPException(401, say("Sign in, or send a token."), {"www-authenticate": "Bearer"})
        if not visitor.account.may(role):
            raise HTTPException(
                403,
                say("This needs the role {role}, and yours is {own}.", role=role, own=visitor.account.role),
            )
        ASKING.set(visitor.account)
        return visitor

    return Depends(check)


VIEWER, OPERATOR, ENGINEER = needs("viewer"), needs("operator"), needs("engineer")
