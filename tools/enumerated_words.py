"""The values that programs know by name and people read as words, by kind.

A page asks for one with `word("state", value)`, and a translation with `{state:@state}`.
"""

from collections.abc import Iterable
from functools import cache
from typing import get_args

from kilnctl.compliance import duties
from kilnctl.config.reference import reference_config
from kilnctl.controller.interlocks import all_interlocks
from kilnctl.controller.sequence import State
from kilnctl.plant.catalogue import EQUIPMENT
from kilnctl.reports.wording import STATUSES
from kilnctl.vocabulary import languages
from kilnctl.vocabulary.commands import ACTIONS, ROLES
from kilnctl.vocabulary.happenings import Happening
from kilnctl.vocabulary.readings import Quality


def _kinds_of_event(parent: type[Happening] = Happening) -> Iterable[str]:
    for each in parent.__subclasses__():
        yield from (*filter(None, [getattr(each, "KIND", "")]), *_kinds_of_event(each))


@cache
def enumerated_words() -> dict[str, Iterable[str]]:
    return {
        "language": (languages.NAME, languages.NUMBER, languages.DAY, languages.MONTH),
        "action": ACTIONS,
        "change": ("raised", "cleared", "acknowledged", "shelved", "unshelved"),
        "choice": ("auto", "manual", "oxygen", "temperature", "mixed"),
        "duty": get_args(duties.Kind),
        "duty_state": get_args(duties.State),
        "event": sorted(set(_kinds_of_event())),
        "group": EQUIPMENT,
        "interlock": [each.name for each in all_interlocks(reference_config())],
        "layer": ("live", "imported", "derived"),
        "mode": ("auto", "manual", "hold", "tracking"),
        "priority": ("high", "medium", "low"),
        "quality": [each.name.lower() for each in Quality],
        "role": ROLES,
        "state": get_args(State),
        "status": STATUSES,
        "unit": ("days", "half-hours"),
    }
