"""What `check` says of a site's equipment: how readings are converted, and what does not fit together."""

from collections.abc import Iterator

from kilnctl.config.model import Config
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.plant.conversions import GAS_TEMP, PRESSURE, WATER, Conversion
from kilnctl.plant.handshake import HOLDS

Found = Iterator[tuple[str, str]]  # a key of plant.yaml, and the concern

_REFERENCE_M3 = 8.4
_OUT_OF_SCALE = 3.0
_USUAL_WATER = 20.0  # per cent
_LEAST_ROOM_C = 100.0  # between the burner's setpoint and over-temperature
_STATED = {WATER: "at least", GAS_TEMP: "at least", PRESSURE: "at most"}


def in_words(conversion: Conversion) -> str:
    sources = (
        source
        if isinstance(source, str)
        else f"a stated {state.key.replace('_', ' ')} of {_STATED[state]} {source:g} {state.unit}"
        for state, source in conversion.given
    )
    return f"brought to {'dry gas' if conversion.m3_h is None else 'Nm³/h'} with {' and '.join(sources)}"


def equipment_concerns(config: Config) -> Found:
    for find in (_not_recognised, _size, _water_vapour, _heat, _draught):
        yield from find(config)


def _not_recognised(config: Config) -> Found:
    for name in config.signals:
        if (known := CATALOGUE.get(name)) and not config.declares(name) and name not in HOLDS:
            units = " or ".join((known.unit, *known.other_units))
            wanted = f"direction: {known.direction}" + (f" and a unit such as {units}" if units else "")
            yield f"signals.{name}", f"is only recorded. For kilnctl to use it, it needs {wanted}."
    if config.plant.fuel == "natural-gas":
        for name in filter(config.declares, ("fuel_flow", "fuel_meter")):
            yield f"signals.{name}", "is left out of the energy figures, since plant.fuel is natural-gas."


def _size(config: Config) -> Found:
    plant, rated = config.plant, config.rated_flow
    # A limit below the law's, or a volume beyond the flow meter, has a warning of its own.
    if plant.afterburner_volume * _OUT_OF_SCALE < _REFERENCE_M3 * plant.size:
        yield (
            "plant.capacity",
            f"{plant.capacity:g} kg/h is far too much for an afterburner of {plant.afterburner_volume:g} m³. "
            "Give the plant's own: the defaults of its flows and weights follow from it.",
        )
    flows = {"interlocks.short_residence.least_flow": config.interlocks.short_residence.least_flow}
    if "secondary_air_valve_1" in config.signals:
        flows["control.least_flow"] = config.control.least_flow
    for key, flow in flows.items() if "flue_flow" in config.signals else ():
        if flow > 0.8 * rated:
            yield key, f"{flow:g} Nm³/h leaves no room: the residence time is short above {rated:.0f} Nm³/h."
    if "weigher_fill" in config.signals:
        most = min(config.definitions["charge_weight"].range[1], config.interlocks.feeder.heaviest)
        if config.control.charge >= most:
            yield (
                "control.charge",
                f"the weigher would trip the feeder, at {most:g} kg, before it held this much.",
            )


def _water_vapour(config: Config) -> Found:
    for each in config.chamber.conversions:
        for state, value in each.stated:
            if state is WATER and value > _USUAL_WATER:
                yield (
                    f"signals.{each.signal}.{WATER.stated_key}",
                    f"gas from dry waste has less than {value:g} %, and the O2 would then be overstated.",
                )


def _heat(config: Config) -> Found:
    rules, setpoint = config.interlocks, config.control.loops["afterburner_burner"].setpoint
    if "afterburner_burner_run" in config.signals and rules.over_temperature.limit - setpoint < _LEAST_ROOM_C:
        yield (
            "interlocks.over_temperature.limit",
            f"is only {rules.over_temperature.limit - setpoint:g} °C above the burner's setpoint, so a "
            "surge of the fire may trip it. Raise it if the lining allows.",
        )


def _draught(config: Config) -> Found:
    if "draught" in config.wiring and "kiln_draught" not in config.signals:
        yield (
            f"signals.{config.wiring['draught'].output}",
            "stays where the PLC left it, since the site has no kiln_draught.",
        )
