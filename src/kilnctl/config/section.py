"""What every part of plant.yaml is built from."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, model_validator

from kilnctl.vocabulary.errors import suggest
from kilnctl.vocabulary.times import format_duration, parse_duration

NAME = re.compile(r"[a-z][a-z0-9_]{0,62}")

# Seconds in the model; `100ms` or `8h` in the file.
Duration = Annotated[
    float,
    BeforeValidator(lambda value: parse_duration(str(value))),
    PlainSerializer(format_duration, return_type=str),
]


class Misfit(ValueError):
    """Raised by a validator to blame a key below its own section, so that the error gets that key's line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """Frozen, finite, and strict about keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if data is None:  # a heading whose lines are all commented out
            return {}
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    hint = suggest(str(key), known) or f" The keys here are: {', '.join(known)}."
                    raise Misfit(str(key), f"unknown key.{hint}")
        return data

    def check_site(self, config: Any) -> None:
        """For a top-level section: raises a Misfit, with a key from the top, if it contradicts another."""
