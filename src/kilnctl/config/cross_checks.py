"""The cross-checks by name, and the section that switches one off."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, Field

from kilnctl.config.section import Misfit, Section
from kilnctl.plant.catalogue import O2_PROBES, THERMOCOUPLES
from kilnctl.plant.conversions import PRESSURE, Conversion
from kilnctl.vocabulary.errors import suggest

# Measurements that never stand still while waste burns.
LIVELY = (
    *THERMOCOUPLES,
    *O2_PROBES,
    "flue_flow",
    "cooling_air_flow",
    "kiln_temp",
    "kiln_draught",
    "stack_o2",
    "stack_co",
    "steam_pressure",
    "boiler_level",
    "filter_temp",
    "filter_dp",
    "boiler_o2",
    "boiler_inlet_temp",
    "stack_flow",
    "primary_air_flow",
    "secondary_air_flow",
)
# Tonnes of hot water cannot change by this much between two readings: in bar, and in per cent of the glass.
JUMPS = {"steam_pressure": 1.5, "boiler_level": 15.0}
# What each measurement is compared with.
COMPARED = {
    "cooling_air_flow": ("fan", "oxygen"),
    "stack_flow": ("flue_flow", "air"),
    "flue_flow": ("stack_flow", "air"),
    "primary_air_flow": ("valve", "flue_flow"),
    "secondary_air_flow": ("valve", "flue_flow"),
    "kiln_draught": ("dry_gas", "wet_gas"),
    "boiler_o2": ("afterburner_o2", "stack_o2"),
    "stack_o2": ("afterburner_o2", "boiler_o2"),
    **dict.fromkeys(O2_PROBES, ("boiler_o2", "stack_o2", "peer")),
    "steam_pressure": ("heat", "course"),
    "kiln_temp": ("lining", "shell"),
    **dict.fromkeys(THERMOCOUPLES, ("peer", "boiler_inlet_temp")),
}
AIR_FAN = "air_fan_running_flows"
NAMES = (
    AIR_FAN,
    *(f"{signal}_still" for signal in LIVELY),
    *(f"{signal}_jump" for signal in JUMPS),
    *(f"{signal}_cold" for signal in THERMOCOUPLES),
    *(f"{signal}_vs_{witness}" for signal, witnesses in COMPARED.items() for witness in witnesses),
)


def _in_words(reason: str) -> str:
    if not any(map(str.isalpha, reason)):
        raise ValueError("should say in words why the check is switched off.")
    return " ".join(reason.split())


class CrossCheck(Section):
    switched_off: Annotated[str, Field(max_length=300), AfterValidator(_in_words)]
    """Why this check is switched off. The checks are named in cross-checks.md."""


def lively(conversions: Iterable[Conversion]) -> tuple[str, ...]:
    """With the water vapours and temperatures that a site's conversions rest on."""
    sources = (source for each in conversions for state, source in each.given if state is not PRESSURE)
    return tuple(dict.fromkeys((*LIVELY, *(source for source in sources if isinstance(source, str)))))


def check_names(given: dict[str, CrossCheck], conversions: Iterable[Conversion]) -> None:
    own = [f"{signal}_still" for signal in lively(conversions)]
    for name in given:
        if name not in NAMES and name not in own:
            hint = suggest(name, NAMES) or " docs/reference/cross-checks.md names them."
            raise Misfit(f"cross_checks.{name}", f"unknown cross-check.{hint}")
