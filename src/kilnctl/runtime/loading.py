"""plant.yaml as a controller runs it, and what a change to it means for a hot plant."""

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kilnctl.commissioning.review import concerns
from kilnctl.config.document import read_text
from kilnctl.config.logic import Logic
from kilnctl.config.model import Config
from kilnctl.config.site import parse_config, refuse_legal_overrides
from kilnctl.controller.hazards import hazards
from kilnctl.controller.interlocks import interlocks as interlocks_of
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.folders import plant_file
from kilnctl.vocabulary.happenings import ConfigLoaded
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import InterlockStatus

log = logging.getLogger(__name__)

# The links and the scan are set up once. To swap them would stop the heartbeat.
_NEED_RESTART = ("scan", "devices", "signals")
_ONLY_SHOWN = (["label"], ["decimals"], ["simulated"])  # keys of a signal that no link looks at
_CHANGES_NAMED = 5


@dataclass(frozen=True)
class Loaded:
    config: Config
    text: str
    overrides: Sequence[str]
    plain: dict[str, Any]  # the configuration with its defaults, as JSON values
    warnings: Sequence[str] = ()  # as `check` gives them

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    def event(self, now: float, who: str = "", changes: Sequence["Change"] = ()) -> Event:
        """Announces that it is in force: logs its warnings, and gives the event to record."""
        for warning in self.warnings:
            log.warning("%s", warning)
        changed = [{"key": each.key, "old": each.old, "new": each.new} for each in changes]
        named = [each.in_words() for each in changes[:_CHANGES_NAMED]]
        return ConfigLoaded(self.text, list(self.overrides), self.plain, changed, named).at(now, who)


def load(site: Path, overrides: Sequence[str]) -> Loaded:
    path = plant_file(site)
    text = read_text(path)
    config = parse_config(text, overrides, str(path))
    if overrides:
        refuse_legal_overrides(parse_config(text, [], str(path)), config)
    warnings = [f"plant.yaml: {each}" for each in concerns(config)]
    warnings += [f"plant.yaml is unsafe, so there is no permit: {each}" for each in hazards(config)]
    return Loaded(config, text, overrides, config.model_dump(mode="json"), warnings)


@dataclass(frozen=True)
class Change:
    key: str
    old: Any
    new: Any

    @property
    def needs_restart(self) -> bool:
        section, *below = self.key.split(".")
        return section in _NEED_RESTART and not (section == "signals" and below[1:2] in _ONLY_SHOWN)

    def in_words(self) -> str:
        if isinstance(self.old, dict) or isinstance(self.new, dict):
            return (
                say("{key} removed", key=self.key) if self.new is None else say("{key} added", key=self.key)
            )
        old, new = (
            say("nothing") if value in (None, "", []) else str(value) for value in (self.old, self.new)
        )
        return say("{key} from {old} to {new}", key=self.key, old=old, new=new)


def with_defaults(plain: dict[str, Any]) -> dict[str, Any]:
    """What an older controller runs, with the keys that it does not know at their defaults."""
    try:
        return Config.model_validate(plain).model_dump(mode="json")
    except ValidationError:
        return plain


def changed_for_the_plc(old: dict[str, Any], new: Config) -> list[str]:
    """The site's own outputs that the PLC's function block must treat otherwise from now on."""
    before, on_the_plc = Logic.model_validate(old.get("logic", {})).driven, new.outputs_on_the_plc()
    return [
        name
        for name, each in new.logic.driven.items()
        if name in on_the_plc
        if (was := before.get(name)) is None or (was.fallback, was.feeds) != (each.fallback, each.feeds)
    ]


def trips_cleared(interlocks: Mapping[str, InterlockStatus], new: Config) -> list[str]:
    """The interlocks that stop charging now, and that `new` has removed or renamed."""
    kept = {each.name for each in interlocks_of(new)}
    return [name for name, each in interlocks.items() if each["tripped"] and name not in kept]


def changes(old: Any, new: Any, key: str = "") -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from changes(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new:
        yield Change(key, old, new)
