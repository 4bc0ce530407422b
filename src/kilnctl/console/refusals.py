"""The body of each refusal, in the asker's language."""

from collections.abc import Callable, Mapping
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from kilnctl.console.asker import Worded, asked
from kilnctl.historian.store import StoreError
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.languages import ENGLISH
from kilnctl.vocabulary.messages import plural, say

_ROUTERS_OWN: dict[str, str] = {each: each for each in (say("Not Found"), say("Method Not Allowed"))}


async def _malformed(_: Request, error: RequestValidationError) -> Worded:
    """Never echoes the input, which may be a password or a NaN."""
    first = error.errors()[0]
    if first["type"] == "json_invalid" or first["loc"] == ("body",):
        return Worded({"detail": say("The body should be a JSON object, sent as application/json.")}, 422)
    place = str(first["loc"][1])[:40].encode(errors="replace").decode()
    if first["type"] == "value_error":
        fault = str(first["ctx"]["error"])
    else:
        fault = first["msg"] if asked() is ENGLISH else _fault(first["type"], first.get("ctx", {}))
    return Worded({"detail": say("{place}: {fault}.", place=place, fault=fault)}, 422)


def _fault(kind: str, limits: Mapping[str, Any]) -> str:
    """Pydantic's own words are English only."""
    match kind:
        case "missing" | "string_too_short" | "too_short":
            return say("is missing or too short")
        case "string_too_long":
            return plural(
                "is longer than {count} character", "is longer than {count} characters", limits["max_length"]
            )
        case "greater_than":
            return say("should be more than {limit}", limit=limits["gt"])
        case "greater_than_equal":
            return say("should be at least {limit}", limit=limits["ge"])
        case "less_than":
            return say("should be less than {limit}", limit=limits["lt"])
        case "less_than_equal":
            return say("should be at most {limit}", limit=limits["le"])
        case "literal_error":
            return say("should be one of {choices}", choices=limits["expected"].replace(" or ", ", "))
        case "float_type" | "float_parsing" | "int_type" | "int_parsing" | "finite_number":
            return say("should be a number")
    return say("is not valid here")


async def _refused(_: Request, error: InputError) -> Worded:
    detail = asked()(str(error)).encode(errors="replace").decode()
    return Worded({"detail": detail}, 503 if isinstance(error, StoreError) else 422)


async def _turned_away(_: Request, error: HTTPException) -> Worded:
    detail = _ROUTERS_OWN.get(error.detail, error.detail) if type(error.detail) is str else error.detail
    return Worded({"detail": detail}, error.status_code, error.headers)


HANDLERS: dict[int | type[Exception], Callable[[Request, Any], Any]] = {
    RequestValidationError: _malformed,
    InputError: _refused,
    HTTPException: _turned_away,
}
