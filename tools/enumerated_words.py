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
from kilnctl.historian.notes import PERIOD_KINDS
from kilnctl.plant.catalogue import EQUIPMENT
from kilnctl.reports.wording import PRESET_NAMES, STATUSES
from kilnctl.simulator.changes import EQUIPMENT_FAULTS, SIGNAL_FAULTS, WasteChange
from kilnctl.vocabulary import languages
from kilnctl.vocabulary.commands import ACTIONS, ROLES
from kilnctl.vocabulary.happenings import Happening
from kilnctl.vocabulary.pollutants import MOLAR_MASSES
from kilnctl.vocabulary.readings import Quality

# Of requests and notes, as a refusal names them.
_FIELDS = (
    *("name", "password", "value", "reason", "text", "start", "end", "from", "to", "day", "limit", "unit"),
    *("substance", "laboratory", "reading", "reference", "deviation"),
    *("slope", "intercept", "valid_to", "uncertainty"),
)


def _kinds_of_event(parent: type[Happening] = Happening) -> Iterable[str]:
    for each in parent.__subclasses__():
        yield from (*filter(None, [getattr(each, "KIND", "")]), *_kinds_of_event(each))


@cache
def enumerated_words() -> dict[str, Iterable[str]]:
    return {
        "language": (languages.NAME, languages.NUMBER, languages.DAY, languages.MONTH),
        "action": ACTIONS,
        "advice": ("hot shell", "lining", "fouling"),
        "change": ("raised", "cleared", "acknowledged", "shelved", "unshelved"),
        "choice": ("auto", "manual", "oxygen", "temperature", "mixed"),
        "duty": get_args(duties.Kind),
        "duty_state": get_args(duties.State),
        "event": sorted(set(_kinds_of_event())),
        "fault": sorted({*SIGNAL_FAULTS, *(kind for each in EQUIPMENT_FAULTS.values() for kind in each)}),
        "field": _FIELDS,
        "group": EQUIPMENT,
        "interlock": [each.name for each in all_interlocks(reference_config())],
        "layer": ("live", "imported", "derived"),
        "mode": ("auto", "manual", "hold", "tracking"),
        "note": PERIOD_KINDS,
        "part": EQUIPMENT_FAULTS,
        "pollutant": ("co", "dust", "toc", "hcl", "hf", "so2", "nox", *MOLAR_MASSES),
        "preset": PRESET_NAMES,
        "priority": ("high", "medium", "low"),
        "quality": [each.name.lower() for each in Quality],
        "role": ROLES,
        "share": WasteChange.model_fields,
        "state": get_args(State),
        "status": STATUSES,
        "unit": ("days", "half-hours"),
    }
