"""The engineering figures that `kilnctl.energy` works out from history, one value a minute.

They are recorded and trended like any signal. The control process never sees them.
"""

from dataclasses import replace
from math import log10

from kilnctl.plant.catalogue import Definition
from kilnctl.vocabulary.messages import say


def _figure(label: str, unit: str, low: float, high: float, decimals: int = 0) -> Definition:
    return Definition(label, unit, (low, high), decimals, "analog")


FIGURES: dict[str, Definition] = {
    "flue_enthalpy": _figure(say("Flue gas enthalpy"), "kW", 0, 3000),
    "waste_rate": _figure(say("Waste burnt, last hour"), "kg/h", 0, 1500),
    "waste_lhv": _figure(say("Heating value of the waste, inferred"), "MJ/kg", 0, 20, 2),
    "waste_moisture": _figure(say("Moisture of the waste, inferred"), "%", 0, 100, 1),
    "heat_from_waste": _figure(say("Heat from waste"), "kW", 0, 3000),
    "heat_from_gas": _figure(say("Heat from support fuel"), "kW", 0, 3000),
    "heat_from_air": _figure(say("Heat from air"), "kW", 0, 500),
    "useful_heat": _figure(say("Useful heat, as steam or hot water"), "kW", 0, 3000),
    "loss_walls": _figure(say("Lost through the walls"), "kW", 0, 500),
    "loss_lining": _figure(say("Taken up by the linings"), "kW", -500, 500),
    "loss_ash": _figure(say("Lost with hot ash"), "kW", 0, 100, 1),
    "loss_co": _figure(say("Lost as CO"), "kW", 0, 20, 2),
    "loss_stack": _figure(say("Lost with the gas after the boiler"), "kW", 0, 1000),
    "loss_vent": _figure(say("Lost as vented steam"), "kW", 0, 3000),
    "loss_other": _figure(say("Lost from duct and boiler, or stored"), "kW", -500, 500),
    "efficiency": _figure(say("Efficiency, last hour"), "%", 0, 100, 1),
    "gas_saved": _figure(say("Gas saved, net of support fuel"), "Nm³/h", -200, 300, 1),
    "co2_saved": _figure(say("CO2 saved"), "kg/h", -400, 600),
    "electricity_used": _figure(say("Electricity used"), "kW", 0, 100, 1),
    "r1": _figure(say("R1, year so far"), "", -1, 1.5, 3),
    "envelope_zone": _figure(say("Zone of the operating envelope"), "", 0, 4),
    "feed_headroom": _figure(say("More waste that could be burnt"), "kg/h", -500, 1000),
    "boiler_conductance": _figure(say("Boiler conductance at the rated flow"), "kW/K", 0, 5, 3),
    "boiler_fouling": _figure(say("Boiler fouling, added resistance"), "%", -20, 100, 1),
    "fouling_factor": _figure(say("Furnace wall fouling factor ξ"), "", 0, 1, 3),
    "hot_shell": Definition(say("A shell is hot")),
    "lining_near_limit": Definition(say("The lining is near its limit")),
}

_BY_SIZE = ("kW", "kg/h", "Nm³/h", "kW/K")


def sized(size: float) -> dict[str, Definition]:
    """The figures with the ranges and decimals of a plant of this size, in reference plants."""
    finer = max(round(-log10(size)), 0)
    return {
        name: replace(
            each, range=(each.range[0] * size, each.range[1] * size), decimals=each.decimals + finer
        )
        if each.unit in _BY_SIZE
        else each
        for name, each in FIGURES.items()
    }


# What each value of `envelope_zone` means.
ZONES = (
    say("runs without gas"),
    say("needs gas"),
    say("too hot"),
    say("too short a residence"),
    say("too little heat for the steam"),
)
