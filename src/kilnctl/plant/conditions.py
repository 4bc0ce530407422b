"""The three legal conditions of combustion. Each is met at its limit and above, and never while unknown."""

from dataclasses import dataclass

from kilnctl.plant.catalogue import O2_PROBES, THERMOCOUPLES
from kilnctl.vocabulary.messages import say


@dataclass(frozen=True)
class Condition:
    interlock: str  # also its key under `interlocks` in plant.yaml, which has the site's limit
    signal: str
    label: str
    unit: str
    limit: float  # unless the site sets another
    sensors: tuple[str, ...]  # all that the signal is worked out from


TEMPERATURE = Condition(
    "low_temperature", "afterburner_temp", say("Afterburner temperature"), "°C", 850.0, THERMOCOUPLES
)
RESIDENCE = Condition(
    "short_residence",
    "residence_time",
    say("Residence time"),
    "s",
    2.0,
    (*THERMOCOUPLES, "flue_flow", "cooling_air_flow"),
)
OXYGEN = Condition("low_oxygen", "afterburner_o2", say("Afterburner O2"), "%", 6.0, O2_PROBES)

CONDITIONS = (TEMPERATURE, RESIDENCE, OXYGEN)
LEGAL = tuple(each.interlock for each in CONDITIONS)
# What a site may leave unmeasured for a stated reason, by interlock: the signal that it then does without.
MEASURED_BY = {RESIDENCE.interlock: "flue_flow", OXYGEN.interlock: O2_PROBES[0], "emissions": "stack_co"}
SENSORS = tuple(dict.fromkeys(name for each in CONDITIONS for name in each.sensors))


def unmeasured_label(interlock: str, other_pollutants: bool) -> str:
    if interlock == "emissions":
        return say("Stack CO") if other_pollutants else say("Emissions")
    return next(each.label for each in CONDITIONS if each.interlock == interlock)
