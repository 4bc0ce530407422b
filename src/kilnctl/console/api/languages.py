"""The pages' words, and each account's choice of language."""

import json
from contextlib import suppress
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import BaseModel, ConfigDict, Field

from kilnctl.console.accounts import Accounts
from kilnctl.console.api.shapes import Body
from kilnctl.console.asker import asked
from kilnctl.console.context import VIEWER, Context, Shared, Visitor
from kilnctl.console.pages import own_text
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.languages import (
    DAY,
    MONTH,
    PAGE,
    Language,
    codes,
    known_language,
    language_or_english,
)
from kilnctl.vocabulary.messages import say

router = APIRouter(tags=["session"])

_KEY = "console languages 1"  # by account; the format's version is in the key
_COUNTS = 200  # from 100 on, plural rules repeat by the hundred


class Wording(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    language: str
    languages: dict[str, str]
    """Each one's own name, by code."""
    texts: dict[str, list[str]]
    """The forms of each English template that the pages use."""
    words: dict[str, dict[str, str]]
    """By kind and value."""
    form_for: list[int]
    """The plural form of each count below 200."""
    decimal_mark: str
    day: str
    month: str


class Choice(Body):
    language: Annotated[str, Field(max_length=20)]


@router.get("/words")
def words(request: Request, context: Shared) -> Wording:
    """In the language asked for, or else the account's, or else the site's. It needs no sign-in."""
    spoken = asked(otherwise=language_or_english(_chosen(context, request) or context.config.site.language))
    return Wording(
        language=spoken.code,
        languages={each.code: each.name for each in map(language_or_english, codes())},
        texts=_for_pages(spoken),
        words={kind: dict(each) for kind, each in spoken.words.items() if kind != PAGE},
        form_for=[spoken.form_for(count) for count in range(_COUNTS)],
        decimal_mark=spoken.marks[1],
        day=spoken.dates(DAY),
        month=spoken.dates(MONTH),
    )


@router.put("/session/language", status_code=204)
def choose_language(given: Choice, visitor: Annotated[Visitor, VIEWER], context: Shared) -> None:
    """Keeps the language of this account's pages. The API still answers in English unless asked."""
    code = known_language(given.language)
    with context.store() as store, store.transaction():
        accounts = Accounts(store).all()
        if visitor.account.name not in accounts and context.service.demo is None:
            raise InputError(say("Only an account can keep a language."))
        kept = {name: each for name, each in (store.get(_KEY) or {}).items() if name in accounts}
        store.put(_KEY, kept | {visitor.account.name: code})


def _chosen(context: Context, request: Request) -> str | None:
    with suppress(InputError):  # the sign-in page has its words while the store is away
        if visitor := context.identify(request):
            with context.store() as store:
                code: str | None = (store.get(_KEY) or {}).get(visitor.account.name)
            return code if code in codes() else None
    return None


@cache
def _for_pages(spoken: Language) -> dict[str, list[str]]:
    source = own_text()
    own = {template: [text] for template, text in spoken.words.get(PAGE, {}).items()}
    return {
        template: list(forms)
        for template, forms in {**spoken.forms, **own}.items()
        if template in source or json.dumps(template, ensure_ascii=False) in source
    }
