"""Every reason to stop charging, as a table that a process engineer can review."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import floor

from kilnctl.config.model import Config
from kilnctl.controller.afterburner import Afterburner
from kilnctl.vocabulary.readings import Reading

BY_ITSELF, BY_RESET = False, True


@dataclass(frozen=True, slots=True)
class Facts:
    """What the interlocks judge in one scan. Each `_fault` is empty when there is none."""

    readings: Mapping[str, Reading]
    afterburner: Afterburner
    link_fault: str
    feeder_fault: str
    emissions_fault: str
    unrecorded_s: float


@dataclass(frozen=True)
class Limit:
    """A legal condition: a value that must be at least `limit`."""

    label: str
    unit: str
    limit: float
    margin: float
    reading: Callable[[Afterburner], Reading]

    def fault(self, facts: Facts) -> str:
        reading = self.reading(facts.afterburner)
        if reading.good is None:
            return f"{self.label} is unknown ({reading.reason})"
        if reading.good >= self.limit:
            return ""
        shown = floor(reading.good * 100) / 100  # rounded down, so that it never reads as the limit itself
        return f"{self.label} is {shown:g} {self.unit}, below {self.limit:g} {self.unit}"

    def has_margin(self, facts: Facts) -> bool:
        value = self.reading(facts.afterburner).good
        return value is not None and value >= self.limit + self.margin


@dataclass(frozen=True)
class Interlock:
    name: str
    fault: Callable[[Facts], str]
    remedy: str
    latches: bool
    legal: Limit | None = None


def interlocks(config: Config) -> list[Interlock]:
    """Of several that trip in one scan, the earliest here is the first cause."""
    rules = config.interlocks
    heat, time, oxygen = rules.low_temperature, rules.short_residence, rules.low_oxygen

    def contact(name: str, signal: str, healthy: float, fault: str, remedy: str) -> list[Interlock]:
        def judge(facts: Facts) -> str:
            value = facts.readings[signal].good
            return "" if value == healthy else f"{signal} is unknown" if value is None else fault

        return [Interlock(name, judge, remedy, BY_RESET)] if signal in config.signals else []

    def at_least(name: str, limit: Limit) -> Interlock:
        remedy = f"{limit.label} must reach {limit.limit + limit.margin:g} {limit.unit}."
        return Interlock(name, limit.fault, remedy, BY_ITSELF, limit)

    def unrecorded(facts: Facts) -> str:
        return "" if facts.unrecorded_s <= rules.unrecorded else "Nothing can be recorded"

    return [
        Interlock("link", lambda facts: facts.link_fault, "The link to the PLC must work.", BY_RESET),
        *contact(
            "emergency_stop", "emergency_stop_ok", 1, "The emergency stop is pressed", "Release the button."
        ),
        *contact("exhaust_fan", "exhaust_fan_running", 1, "The exhaust fan has stopped", "The fan must run."),
        *contact(
            "bypass_open", "bypass_open", 0, "The emergency stack is open", "The emergency stack must shut."
        ),
        at_least(
            "low_temperature",
            Limit("Afterburner temperature", "°C", heat.limit, heat.margin, lambda a: a.voted_temp),
        ),
        at_least(
            "short_residence",
            Limit("Residence time", "s", time.limit, time.margin, lambda a: a.residence_time),
        ),
        at_least("low_oxygen", Limit("Afterburner O2", "%", oxygen.limit, oxygen.margin, lambda a: a.o2)),
        Interlock(
            "emissions", lambda facts: facts.emissions_fault, "CO must be back within its limit.", BY_ITSELF
        ),
        Interlock(
            "feeder", lambda facts: facts.feeder_fault, "Clear the feeder: ram home, gate shut.", BY_RESET
        ),
        Interlock("recording", unrecorded, "The store must take records: check the disk.", BY_ITSELF),
    ]
