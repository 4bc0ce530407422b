"""The one path from a browser back to the plant."""

import re
import secrets
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from kilnctl.console.api.shapes import Body, Words
from kilnctl.console.context import OPERATOR, Shared, Visitor
from kilnctl.vocabulary.commands import Command

router = APIRouter(tags=["commands"])

_ENGINEERS_ACTIONS = ("release", "prove")
_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d{0,12})?|[.,]\d{1,12})", re.ASCII)


class Order(Body):
    action: Literal["start", "stop", "reset", "ack", "shelve", "unshelve", "set", "release", "prove"]
    target: Annotated[str, Field(max_length=100, pattern=r"^[\w.-]*$")] = ""
    """The alarm, setting or interlock. `ack` without one acknowledges all."""
    value: float | Annotated[str, Field(max_length=40)] | None = None
    """For `set`, a number or a choice; for `shelve`, seconds. A number in text may have a decimal comma."""
    reason: Words = ""
    """The person's own words, for the audit trail."""


class Outcome(BaseModel):
    accepted: bool
    detail: str


@router.post("/commands", responses={code: {"model": Outcome} for code in (403, 409)})
def command(
    order: Order, visitor: Annotated[Visitor, OPERATOR], response: Response, context: Shared
) -> Outcome:
    """Answers once the controller has applied and recorded the command, or refused it."""
    status = context.service.status()
    if status is None:
        raise HTTPException(503, "The controller does not answer. The command was not sent.")
    setting = status["settings"].get(order.target) if order.action == "set" else None
    value = order.value
    if isinstance(value, str) and (order.action == "shelve" or (setting and not setting["choices"])):
        if not _NUMBER.fullmatch(value := value.strip().replace("−", "-")):
            raise HTTPException(422, f"value: {value!r} is not a number. Write it as 9.5 or 9,5.")
        value = float(value.replace(",", "."))
    account = visitor.account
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
        engineers = order.action in _ENGINEERS_ACTIONS or (setting and setting["role"] == "engineer")
        response.status_code = 403 if engineers and not account.may("engineer") else 409
    return Outcome(accepted=answer.accepted, detail=answer.text)
