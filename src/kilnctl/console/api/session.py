"""Signing in and out."""

import logging
import math
import time
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from kilnctl.console.accounts import LONGEST_PASSWORD, Account, Accounts, check_password, plain_name
from kilnctl.console.api.shapes import Body
from kilnctl.console.context import VIEWER, Context, Shared, Visitor
from kilnctl.historian.store import Store
from kilnctl.vocabulary.commands import Role
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import SessionChanged
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.times import format_time

router = APIRouter(tags=["session"])
log = logging.getLogger(__name__)

_WALL_SCREEN_S = 400 * 86400  # the longest that browsers keep a cookie


class Credentials(Body):
    """A name and a password, or a viewer's token alone."""

    name: Annotated[str, Field(max_length=100)] = ""
    password: Annotated[str, Field(max_length=LONGEST_PASSWORD)] = ""
    token: Annotated[str, Field(max_length=100)] = ""


class NewPassword(Body):
    old: Annotated[str, Field(max_length=LONGEST_PASSWORD)]
    new: Annotated[str, Field(max_length=2 * LONGEST_PASSWORD)]


class Identity(BaseModel):
    name: str
    role: Role
    kind: Literal["user", "token"]
    expires: str | None
    view_only: bool = False


@router.post("/session")
async def sign_in(given: Credentials, request: Request, response: Response, context: Shared) -> Identity:
    """Sets the session's cookie. Failed tries are throttled."""
    address, name = request.client.host if request.client else "", plain_name(given.name)
    _hold_back(context, address, name)
    account, secret = await context.hashing.run(lambda: _admit(context, given, address))
    if before := request.cookies.get(context.cookie):
        await context.hashing.run(lambda: _end(context, before))
    context.throttle.succeeded(address, name)
    settings = context.config.console
    lifetime_s = _WALL_SCREEN_S if given.token else int(settings.session)
    kept_s = lifetime_s + int(settings.view_after_session)
    secure = settings.tls is not None or settings.behind_tls_proxy
    response.set_cookie(context.cookie, secret, kept_s, httponly=True, samesite="strict", secure=secure)
    return _identity(Visitor(account, account.expires if given.token else time.time() + lifetime_s))


@router.get("/session", response_model_exclude_defaults=True)
async def who_am_i(visitor: Annotated[Visitor, VIEWER]) -> Identity:
    return _identity(visitor)


@router.delete("/session", status_code=204)
def sign_out(
    visitor: Annotated[Visitor, VIEWER], request: Request, response: Response, context: Shared
) -> None:
    with context.store() as store:
        context.sessions.end(store, request.cookies.get(context.cookie, ""))
        _record(context, store, SessionChanged(visitor.account.name, "ended"))
    response.delete_cookie(context.cookie, httponly=True, samesite="strict")


@router.post("/password", status_code=204)
async def change_password(
    given: NewPassword, visitor: Annotated[Visitor, VIEWER], request: Request, context: Shared
) -> None:
    """One's own. It ends the account's other sessions. Failed tries are throttled by the account."""
    name, address = visitor.account.name, request.client.host if request.client else ""
    if visitor.account.kind != "user" or visitor.view_only or context.service.demo is not None:
        raise InputError(say("Only a person who signed in with a password can change it."))
    check_password(given.new)
    if given.new == given.old:
        raise InputError(say("The new password is the same as the old one."))

    def change() -> None:
        with context.store() as store:
            accounts = Accounts(store)
            if accounts.by_password(name, given.old) is None:
                _record(context, store, SessionChanged(name, "refused", address))
                raise InputError(say("The present password is wrong."))
            accounts.set_password(name, given.new, name)
            context.sessions.follow_password(
                store, request.cookies.get(context.cookie, ""), accounts.find(name)
            )

    _hold_back(context, source := f"a session of {name}", name)
    await context.hashing.run(change)
    context.throttle.succeeded(source, name)


def _hold_back(context: Context, source: str, name: str) -> None:
    if wait := math.ceil(context.throttle.attempt(source, name)):
        raise HTTPException(
            429, say("Too many failed tries. Wait {seconds} s.", seconds=wait), {"retry-after": str(wait)}
        )


def _end(context: Context, secret: str) -> None:
    """The session that another sign-in at the same screen takes the place of."""
    with context.store() as store:
        if found := context.sessions.find(store, secret):
            context.sessions.end(store, secret)
            _record(context, store, SessionChanged(found[0].name, "ended"))


def _admit(context: Context, given: Credentials, address: str) -> tuple[Account, str]:
    with context.store() as store:
        accounts = Accounts(store)
        if given.token:
            account = accounts.by_token(given.token)
            # A browser that could move the plant must be signed in by a person, whose session expires.
            if account is None or account.role != "viewer":
                raise HTTPException(401, say("That is not a viewer's token, or it has expired."))
            secret = given.token
        elif account := accounts.by_password(given.name, given.password):
            secret = context.sessions.begin(store, account)
        else:
            # An unknown name is not recorded: it is often a password typed in the wrong field.
            if (name := plain_name(given.name)) in accounts.all():
                _record(context, store, SessionChanged(name, "refused", address))
            raise HTTPException(401, say("The name or the password is wrong."))
        _record(context, store, SessionChanged(account.name, "begun", address))
        return account, secret


def _record(context: Context, store: Store, change: SessionChanged) -> None:
    try:
        store.add_event(change.at(context.service.now(), change.name))
    except InputError as error:  # a full disk is just when an operator must be able to sign in
        log.warning("%s, which could not be recorded: %s", change.sentence().rstrip("."), error)


def _identity(visitor: Visitor) -> Identity:
    account, expires = visitor.account, format_time(visitor.expires) if visitor.expires else None
    return Identity(
        name=account.name, role=account.role, kind=account.kind, expires=expires, view_only=visitor.view_only
    )
