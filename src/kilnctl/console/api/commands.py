"""The one path from a browser back to the plant."""

import logging
import secrets
import time
from math import ceil, inf
from typing import Annotated

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from kilnctl.console.api.shapes import Body, Text, Words
from kilnctl.console.context import VIEWER, Context, Shared, Visitor
from kilnctl.vocabulary.commands import Action, Command
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import CommandAnswered
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.typed_numbers import typed_number

router = APIRouter(tags=["commands"])
log = logging.getLogger(__name__)

LATEST_S = 6.0  # a page shows a message as live for 3 s, and a command then has 3 s to arrive
_ENGINEERS_ACTIONS = ("release", "prove")


class Order(Body):
    action: Action
    target: Annotated[str, Field(max_length=100, pattern=r"^[\w.-]*$")] = ""
    """The alarm, setting or interlock. `ack` without one acknowledges all."""
    value: float | Annotated[str, Field(max_length=40)] | None = None
    """For `set`, a number or a choice; for `shelve`, seconds. A number in text may have a decimal comma."""
    reason: Words = ""
    """The person's own words, for the audit trail."""
    clock: float | None = None
    """The `clock` of the stream's latest message. With it, a command that the network held up is refused."""


class Outcome(BaseModel):
    accepted: bool
    detail: Text


@router.post("/commands", responses={code: {"model": Outcome} for code in (403, 409)})
def command(
    order: Order, visitor: Annotated[Visitor, VIEWER], response: Response, context: Shared
) -> Outcome:
    """Answers once the controller has applied and recorded the command, or refused it."""
    account = visitor.account

    def refuse(why: str) -> str:
        _record_refusal(context, order, account.name, why)
        return why

    if not account.may("operator"):
        # Never sent on, and recorded only so often: a viewer must fill neither the queue nor the disk.
        if wait := ceil(context.refusals.wait_s(account.name)):
            detail = say("Too many refused commands. Wait {seconds} s.", seconds=wait)
            raise HTTPException(429, detail, {"retry-after": str(wait)})
        response.status_code = 403
        needed = say("This needs the role {role}, and yours is {own}.", role="operator", own=account.role)
        return Outcome(accepted=False, detail=refuse(needed))
    if order.clock is not None and not -1 < time.monotonic() - order.clock < LATEST_S:
        response.status_code = 409
        return Outcome(
            accepted=False, detail=refuse(say("It arrived too late. Look at the plant, and give it again."))
        )
    status = context.service.status()
    if status is None:
        raise HTTPException(503, refuse(say("The controller does not answer. The command was not sent.")))
    setting = status["settings"].get(order.target) if order.action == "set" else None
    value = order.value
    if isinstance(value, str) and (order.action == "shelve" or (setting and not setting["choices"])):
        try:
            value = typed_number(value, (setting and setting["high"]) or inf)
        except InputError as error:
            raise InputError(say("{field}: {problem}", field="value", problem=refuse(str(error)))) from None
    answer = context.service.command(
        Command(
            secrets.token_hex(8),
            order.action,
            order.target,
            value,
            account.name,
            order.reason,
            role=account.role,
        )
    )
    # The controller judges role and range itself, so that its refusals are in the audit trail too.
    if not answer.accepted:
        trusting = order.action == "reset" and order.target in status["suspects"]
        engineers = (
            trusting or order.action in _ENGINEERS_ACTIONS or (setting and setting["role"] == "engineer")
        )
        response.status_code = 403 if engineers and not account.may("engineer") else 409
    return Outcome(accepted=answer.accepted, detail=answer.text)


def _record_refusal(context: Context, order: Order, who: str, why: str) -> None:
    """Of a command that never reaches the controller, which records all others."""
    told = CommandAnswered(order.action, order.target, order.value, None, False, order.reason, why)
    try:
        with context.store() as store:
            store.add_event(told.at(context.service.now(), who))
    except InputError as error:
        log.warning("A refused command of %s could not be recorded: %s", who, error)
