"""The feeder's and the drum's settings, which an operator may change while the plant runs."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from kilnctl.config.model import Config
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import SettingStatus


class Setting(NamedTuple):
    label: str
    key: str  # under `control` in plant.yaml
    unit: str
    low: float
    high: float
    role: str
    needs: tuple[str, ...]  # any one of these outputs


_SETTINGS = {
    "feed_rate": Setting(
        say("Feed rate"),
        "feed_rate",
        "kg/h",
        0,
        inf,
        "operator",
        ("ram_forward_request", "screw_speed"),
    ),
    "charge": Setting(
        say("Weight of a charge"), "charge", "kg", 0, inf, "engineer", ("ram_forward_request",)
    ),
    "drum.turn": Setting(say("The drum turns for"), "drum_turn", "s", 5, 600, "operator", ("drum_run",)),
    "drum.rest": Setting(say("The drum rests for"), "drum_rest", "s", 0, 1800, "operator", ("drum_run",)),
    "drum.speed": Setting(
        say("The drum's speed"), "drum_speed", "%", 5, 100, "operator", ("drum_speed_demand",)
    ),
}


@dataclass(slots=True)
class Change:
    value: float = kept("value")
    instead_of: float = kept("instead_of")  # plant.yaml's value then. A later change of the file wins


@dataclass(slots=True)
class SettingsMemory:
    changes: dict[str, Change] = kept("changes", dict)


class Settings(Part[SettingsMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = SettingsMemory()
        self._configured: dict[str, float] = {
            name: getattr(config.control, each.key) for name, each in _SETTINGS.items()
        }
        self._offered = {
            name: each for name, each in _SETTINGS.items() if any(map(config.declares, each.needs))
        }
        lightest, heaviest = config.plant.charges_kg
        heaviest = min(
            heaviest, config.interlocks.feeder.heaviest * 0.95
        )  # a heavier one would trip the feeder
        for name, low, high in (("feed_rate", 0, config.plant.capacity), ("charge", lightest, heaviest)):
            if name in self._offered:
                self._offered[name] = self._offered[name]._replace(low=low, high=high)

    def __getitem__(self, name: str) -> float:
        change = self._memory.changes.get(name)
        return change.value if change else self._configured[name]

    def set(self, name: str, value: float | str | None) -> str | None:
        """Changes a setting, or says why not."""
        each = self._offered[name]
        if not isinstance(value, float | int) or not each.low <= value <= each.high:
            return say(
                "{name} takes a number from {low:g} to {high:g} {unit}.",
                name=name,
                low=each.low,
                high=each.high,
                unit=each.unit,
            )
        self._memory.changes[name] = Change(float(value), self._configured[name])
        return None

    def load(self, saved: object, restart: bool) -> None:
        super().load(saved, restart)
        changes = self._memory.changes
        self._memory.changes = {
            name: each for name, each in changes.items() if each.instead_of == self._configured.get(name)
        }

    def status(self) -> dict[str, SettingStatus]:
        return {
            name: {
                "label": each.label,
                "value": self[name],
                "unit": each.unit,
                "low": each.low,
                "high": each.high,
                "choices": [],
                "role": each.role,
            }
            for name, each in self._offered.items()
        }
