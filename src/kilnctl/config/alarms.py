"""The alarm list's settings."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.vocabulary.errors import suggest

Priority = Literal["high", "medium", "low"]
Positive = Annotated[float, Field(gt=0)]


class ProcessAlarm(Section):
    signal: str
    """The signal that is watched."""
    above: float | None = None
    """Raised above this value, in the signal's standard unit. For a contact, 0.5."""
    below: float | None = None
    """Raised below this value."""
    deadband: Annotated[float, Field(ge=0)] = 0.0
    """How far back inside the limit the value must come to return to normal."""
    delay: Duration = 10.0
    """How long the limit must be passed."""
    priority: Priority = "medium"
    """A low one does not sound the horn."""
    when: Literal["always", "fired", "waste"] = "fired"
    """In every state, from warm-up to cool-down, or while waste burns."""
    action: Annotated[str, Field(min_length=1, max_length=300)]
    """What the operator should do."""
    enabled: bool = True
    """`false` takes it off the list."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.above is None and self.below is None:
            raise Misfit("signal", "has no limit. Add above, below or both.")
        if self.above is not None and self.below is not None and self.below + self.deadband >= self.above:
            raise Misfit("below", "with the deadband, should be less than above.")
        return self


def _warning(signal: str, action: str, **keys: Any) -> dict[str, Any]:
    return {"signal": signal, "action": action, **keys}


# The reference plant's warnings. Each comes early enough for the operator to avert a trip.
PROCESS: dict[str, dict[str, Any]] = {
    "afterburner_hot": _warning(
        "afterburner_temp", "Lower the feed rate.", above=1130, deadband=30, delay="30s"
    ),
    "kiln_hot": _warning("kiln_temp", "Lower the feed rate.", above=1130, deadband=30, delay="30s"),
    "boiler_level": _warning(
        "boiler_level", "Check the feedwater pump and valve.", below=32, above=80, deadband=4, priority="high"
    ),
    "steam_pressure_high": _warning(
        "steam_pressure",
        "Check the steam vent, and lower the feed rate.",
        above=12,
        deadband=0.5,
        priority="high",
    ),
    "hot_water_hot": _warning(
        "hot_water_supply_temp",
        "Check the cooler and the pump, and lower the feed rate.",
        above=100,
        deadband=3,
        priority="high",
    ),
    "filter_hot": _warning(
        "filter_temp",
        "Check the cooling air. The boiler may need cleaning.",
        above=220,
        deadband=10,
        delay="30s",
    ),
    "filter_clogging": _warning(
        "filter_dp", "Check the pulse valves and their air.", above=2000, deadband=300, delay="1m"
    ),
    "kiln_shell_hot": _warning(
        "kiln_shell_temp",
        "Look for a hot spot: lining may be lost.",
        above=330,
        deadband=20,
        delay="5m",
        priority="low",
    ),
}


class Alarms(Section):
    shelve_at_most: Annotated[Duration, Field(gt=0)] = 28_800.0
    """The longest that an alarm may be shelved."""
    thermocouple_spread: Positive = 40.0
    """°C by which an afterburner thermocouple may differ from its peers."""
    stuck_after: Annotated[Duration, Field(gt=0)] = 300.0
    """How long a measurement may stand exactly still while waste burns, until its habits are known."""
    actuator_deviation: Positive = 15.0
    """Per cent by which a valve or fan may differ from its demand."""
    process: dict[str, ProcessAlarm] = Field(default_factory=dict, validate_default=True)
    """Alarms on a signal's value, by name. Change any key of the standard ones, or add your own."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_process(cls, data: Any) -> Any:
        if not isinstance(data := data or {}, dict) or not isinstance(
            given := data.get("process") or {}, dict
        ):
            return data
        process = dict(PROCESS)
        for name, keys in given.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", str(name)):
                raise Misfit(f"process.{name}", "a name is lower-case letters, digits and _.")
            process[name] = PROCESS.get(name, {}) | keys if isinstance(keys, dict) else keys
        return data | {"process": process}

    def check_site(self, config: Any) -> None:
        for name, alarm in self.process.items():
            if alarm.signal not in config.definitions and alarm.signal != PROCESS.get(name, {}).get("signal"):
                raise Misfit(
                    f"alarms.process.{name}.signal",
                    f'there is no signal "{alarm.signal[:60]}".{suggest(alarm.signal, config.definitions)}',
                )
