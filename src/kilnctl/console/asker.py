"""The one place where an answer is put into the language that its request asked for, with `?language=`.

Accept-Language is not read: many HTTP libraries send it unasked, and a program must keep its English.
Whoever asks for a language is a person, and gets labels in place of names too.
"""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from kilnctl.controller.labels import labelled
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.languages import ENGLISH, Language, language

_ASKED: ContextVar[Language | None] = ContextVar("the language asked for", default=None)
_LABELS: ContextVar[Mapping[str, str]] = ContextVar("the site's labels")


def asked(otherwise: Language = ENGLISH) -> Language:
    """The language of the request that is being answered."""
    return _ASKED.get() or otherwise


def asked_code() -> str | None:
    """None if the request named no language. A report is then in the site's."""
    return found.code if (found := _ASKED.get()) else None


def for_asker(tree: Any) -> Any:
    """A text, or dicts and lists with texts in them."""
    return wanted.throughout(labelled(tree, _LABELS.get())) if (wanted := _ASKED.get()) else tree


def wording_key() -> str:
    """Equal for all askers who get the same texts."""
    return wanted.code if (wanted := _ASKED.get()) else ""


class Worded(JSONResponse):
    """JSON with its messages in the asker's language."""

    def render(self, content: Any) -> bytes:
        return super().render(for_asker(content))


class AskersLanguage:
    def __init__(self, app: ASGIApp, labels: Mapping[str, str]) -> None:
        self._app, self._labels = app, labels

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _LABELS.set(self._labels)
        code = QueryParams(scope.get("query_string", b"")).get("language")
        try:
            token = _ASKED.set(await run_in_threadpool(language, code) if code else None)
        except InputError as error:
            return await JSONResponse({"detail": f"language: {error}"}, 422)(scope, receive, send)
        try:
            return await self._app(scope, receive, send)
        finally:
            _ASKED.reset(token)
