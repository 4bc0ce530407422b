"""Where the controller's parts note the events of one scan."""

from typing import Any

from kilnctl.vocabulary.events import Event


class Journal:
    def __init__(self) -> None:
        self.time = 0.0
        self.events: list[Event] = []

    def begin(self, time: float) -> None:
        self.time, self.events = time, []

    def tell(self, kind: str, subject: str, text: str, who: str = "", **data: Any) -> None:
        self.events.append(Event(self.time, kind, subject, text, who, data))


class Refused(Exception):
    """A command cannot be obeyed. The message says why, and is the answer."""
