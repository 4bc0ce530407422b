"""What an operator asks of the controller, and what it answers."""

from dataclasses import dataclass
from typing import Literal, get_args

LIFETIME_S = 3.0
Role = Literal["viewer", "operator", "engineer"]  # each may do all that the one before may
Action = Literal["start", "stop", "reset", "ack", "shelve", "unshelve", "set", "release", "prove", "maintain"]
ROLES: tuple[Role, ...] = get_args(Role)
ACTIONS: tuple[Action, ...] = get_args(Action)


@dataclass(frozen=True, slots=True)
class Command:
    """Reads like its command line: `start`, `reset`, `set feed_rate 600`."""

    id: str
    action: str
    target: str = ""
    value: float | str | None = None
    who: str = ""
    reason: str = ""  # the person's own words, for the audit trail
    age: float = 0.0  # seconds since it was given; past LIFETIME_S it is refused
    role: str = "operator"


@dataclass(frozen=True, slots=True)
class Answer:
    id: str
    accepted: bool
    text: str  # what was done, or why not
