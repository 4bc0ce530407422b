"""Saving and loading what the controller's parts remember from one scan to the next.

Each part keeps all of that in one dataclass, its `memory`. So nothing can be left out of a saved state,
which is what makes a replay exact.
"""

from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    # A dataclass takes its configuration only from a type around it.
    return TypeAdapter(kind | None, config=ConfigDict(allow_inf_nan=False))


def dump(memory: Any) -> Any:
    """A copy in plain JSON values."""
    return _adapter(memory.__class__).dump_python(memory)


def load(like: Any, saved: object) -> Any:
    """A memory of the same type as `like`. Raises ValueError if `saved` is not one."""
    if not isinstance(saved, dict):
        raise ValueError("not a saved memory")
    return _adapter(like.__class__).validate_python(saved)
