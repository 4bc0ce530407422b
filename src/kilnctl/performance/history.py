"""What the figures need of a site's history. `kilnctl.historian.store.Store` satisfies it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from kilnctl.vocabulary.frames import Frame


class History(Protocol):
    def frames(self, start: float, end: float, names: Sequence[str], /) -> Iterator[Frame]: ...
