"""What the bodies of requests and answers have in common."""

import mimetypes
import unicodedata
from datetime import date
from typing import Annotated, Any

from fastapi import Response
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, WrapValidator

from kilnctl.config.model import Config
from kilnctl.console.asker import for_asker
from kilnctl.reports.periods import parse_date
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import Message, say
from kilnctl.vocabulary.times import parse_time

_END_OF_TIME = 7_258_118_400  # the year 2200


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True, use_attribute_docstrings=True)


# A field of an answer that people read, sent in the asker's language. A plain `str` would stay English.
Text = Annotated[
    str,
    WrapValidator(lambda text, check: text if isinstance(text, Message) else check(text)),
    PlainSerializer(for_asker, return_type=str, when_used="json"),
]
WithTexts = Annotated[
    dict[str, Any], PlainSerializer(for_asker, return_type=dict[str, Any], when_used="json")
]


class Problem(BaseModel):
    """The body of every refusal."""

    detail: str


def _one_line(text: str) -> str:
    """People's words end up in logs and terminals, where a control character could forge a line."""
    text = " ".join(text.split())
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError(say("holds a control character"))
    return text


Words = Annotated[str, Field(max_length=500), AfterValidator(_one_line)]


def period(config: Config, **edges: str) -> tuple[float, float]:
    """A start and an end, given under the names that an error should call them by."""
    times = []
    for name, text in edges.items():
        try:
            times.append(parse_time(text, config.site.zone))
        except InputError as error:
            raise InputError(say("{field}: {problem}", field=name, problem=str(error))) from None
        if not 0 <= times[-1] <= _END_OF_TIME:
            raise InputError(say("{name}: should be between the years 1970 and 2200.", name=name))
    if times[1] <= times[0]:
        start, end = edges
        raise InputError(say("{end}: should be after {start}.", start=start, end=end))
    return times[0], times[1]


def days(first: str, last: str, longest: int) -> tuple[date, date]:
    """The first and last day of a query's `from` and `to`."""
    start, end = parse_date(first, "from"), parse_date(last, "to")
    if not 0 <= (end - start).days < longest:
        raise InputError(
            say("The last day should be on or after the first, and within {days} days of it.", days=longest)
        )
    return start, end


def attachment(name: str, content: bytes) -> Response:
    """A download. `name` is always the console's own, never a user's text."""
    disposition = {"content-disposition": f'attachment; filename="{name}"'}
    media_type = mimetypes.guess_type(name)[0] or "application/octet-stream"
    return Response(content, headers=disposition, media_type=media_type)
