"""The loops that kilnctl knows: what each measures and moves."""

from collections.abc import Container
from dataclasses import dataclass, replace

from kilnctl.vocabulary.messages import say


@dataclass(frozen=True)
class Wiring:
    label: str
    measurement: str
    output: str
    sign: int  # 1 if the output must rise when the measurement does, else -1
    fallback: float | None = None  # the least output on a bad measurement; with none, the output is held
    serves: str | None = None  # the loop whose output this one shares, and whose mode it follows
    otherwise: str | None = None  # what it moves on a site that lacks `output`

    @property
    def switches(self) -> bool:
        """Whether its output is only on or off."""
        return self.output.endswith("_run")


_AIR = "secondary_air_valve_1"

WIRING = {
    "draught": Wiring(say("Draught"), "kiln_draught", "exhaust_fan_demand", -1, otherwise="exhaust_damper"),
    "damper": Wiring(say("Damper"), "fan_suction", "exhaust_damper", 1, 60),
    "primary_air": Wiring(say("Primary air"), "kiln_temp", "primary_air_valve", 1),
    "secondary_air": Wiring(say("Secondary air"), "afterburner_temp", _AIR, 1),
    "oxygen": Wiring(say("Secondary air, O2"), "afterburner_o2", _AIR, -1, 50, "secondary_air"),
    "kiln_burner": Wiring(
        say("Kiln burner"), "kiln_temp", "kiln_burner_rate", -1, otherwise="kiln_burner_run"
    ),
    "afterburner_burner": Wiring(
        say("Afterburner burner"),
        "afterburner_temp",
        "afterburner_burner_rate",
        -1,
        30,
        otherwise="afterburner_burner_run",
    ),
    "cooling": Wiring(
        say("Cooling air"), "boiler_inlet_temp", "cooling_air_fan", 1, 50, otherwise="cooling_air_fan_run"
    ),
    "steam_vent": Wiring(say("Steam vent"), "steam_pressure", "steam_vent_valve", 1, 30),
    "feedwater": Wiring(say("Feedwater"), "boiler_level", "feedwater_valve", -1),
    "urea": Wiring(say("Urea"), "stack_nox", "urea_rate", 1, 50),
    "sorbent": Wiring(say("Sorbent, HCl"), "stack_hcl", "sorbent_rate", 1, 60),
    "sorbent_so2": Wiring(say("Sorbent, SO2"), "stack_so2", "sorbent_rate", 1, 60, "sorbent"),
    "hot_water": Wiring(say("Hot water cooler"), "hot_water_supply_temp", "hot_water_cooler", 1, 100),
}


def wired(declared: Container[str]) -> dict[str, Wiring]:
    """The loops that have something to move on a site with these signals, and what that is."""
    found: dict[str, Wiring] = {}
    for name, each in WIRING.items():
        if each.output not in declared and each.otherwise and each.otherwise in declared:
            each = replace(each, output=each.otherwise)
        taken = not each.serves and any(other.output == each.output for other in found.values())
        if each.output in declared and not taken:
            found[name] = each
    return found
