"""Whether the signals of plant.yaml add up to equipment that kilnctl can run."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kilnctl.config.section import Misfit
from kilnctl.config.signals import Signal
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, GAS_FLOWS, O2_PROBES, REQUIRED_EQUIPMENT
from kilnctl.plant.conditions import MEASURED_BY
from kilnctl.plant.conversions import GAS_TEMP, NORMAL_KPA, PRESSURE, WATER, Conversion, State
from kilnctl.plant.handshake import WATCHDOG_SIGNALS
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.units import conversion

# Beyond what its equipment needs: a signal, and one that it is useless without.
_NEEDS = (
    ("weigher_fill", "charge_weight"),
    ("afterburner_o2_b", "afterburner_o2"),
    ("afterburner_o2_c", "afterburner_o2"),
    ("drum_speed_demand", "drum_run"),
    *((name, "hot_water_supply_temp") for name in EQUIPMENT["hot_water"]),
)


def instruments(signals: Mapping[str, Signal]) -> tuple[tuple[str, ...], tuple[Conversion, ...]]:
    """The O2 probes that vote, and the conversions."""
    fitted = {name: signals[name] for name in (*O2_PROBES, *GAS_FLOWS) if name in signals}
    probes = tuple(name for name in O2_PROBES if name in fitted and fitted[name].catalogued)
    return probes or O2_PROBES[:1], tuple(filter(None, (each.conversion for each in fitted.values())))


def check_equipment(config: Any) -> None:
    known = {name for name, signal in config.signals.items() if signal.catalogued}
    _check_unmeasured(config, known)
    _check_whole(config, known)
    for name, needed in _NEEDS:
        if name in known and needed not in known:
            raise Misfit(f"signals.{name}", f"needs {needed} too. Declare that, or remove this.")
    if {"ram_forward_request", "screw_speed"} <= known:
        raise Misfit("signals.screw_speed", "a site has a ram or a screw. Remove the signals of one.")
    if {"cooling_air_fan", "cooling_air_fan_run"} <= known:
        raise Misfit(
            "signals.cooling_air_fan_run",
            "is for a fixed-speed fan, and cooling_air_fan sets a speed. Remove one.",
        )
    _check_fuel(config, known)
    for name, signal in config.signals.items():
        _check_state_of_gas(name, signal, config.signals)


def _check_unmeasured(config: Any, known: set[str]) -> None:
    for interlock in config.interlocks.unmeasured():
        if (sensor := MEASURED_BY[interlock]) in known:
            raise Misfit(
                f"interlocks.{interlock}.not_measured",
                f"contradicts the signal {sensor}, which measures it. Remove the one or the other.",
            )
    for name in config.compliance.limits:
        if f"stack_{name}" in config.signals and "stack_o2" not in known and "stack_co" not in known:
            raise Misfit(f"signals.stack_{name}", "needs stack_o2 too, for the reference O2. Declare that.")


def _check_whole(config: Any, known: set[str]) -> None:
    strangers = [name for name in config.signals if name not in CATALOGUE]
    spared = {MEASURED_BY[interlock] for interlock in config.interlocks.unmeasured()}
    spared |= {"stack_o2"} if "stack_co" in spared else set()
    spared |= set() if "exhaust_fan_demand" in known else {"fan_suction"}  # the damper holds the draught
    for equipment, definitions in EQUIPMENT.items():
        required = equipment in REQUIRED_EQUIPMENT
        # A sensor alone is simply recorded. An output needs all that its loop or sequence works with.
        driven = [name for name, each in definitions.items() if each.direction == "out" and name in known]
        for name, definition in definitions.items():
            if not (required or driven) or definition.optional or name in known or name in spared:
                continue
            if name in WATCHDOG_SIGNALS and known.isdisjoint(WATCHDOG_SIGNALS):
                continue
            if name in config.signals:
                raise Misfit(f"signals.{name}.direction", f'should be "out", beside {driven[0]}.')
            if near := suggest(name, strangers):
                raise Misfit("signals." + near.split('"')[1], f'unknown signal. Did you mean "{name}"?')
            if name in WATCHDOG_SIGNALS:
                continue
            if required:
                raise Misfit("signals", f"every site needs the signal {name}. Declare it.{_way_out(name)}")
            raise Misfit(f"signals.{driven[0]}", f"needs {name} too. Declare that, or remove this.")


def _way_out(sensor: str) -> str:
    for interlock, name in MEASURED_BY.items():
        if name == sensor:
            return f" If the plant has none, say why in interlocks.{interlock}.not_measured."
    return ""


def _check_fuel(config: Any, known: set[str]) -> None:
    if config.plant.fuel == "natural-gas":
        for key in ("fuel_density", "fuel_heating_value"):
            if getattr(config.plant, key) is not None:
                raise Misfit(f"plant.{key}", "is for oil and LPG. Set plant.fuel, or remove this.")
        return
    for name in sorted(known & {"gas_flow", "gas_meter"}):
        raise Misfit(
            f"signals.{name}",
            f"is for natural gas, and plant.fuel is {config.plant.fuel}. "
            f"Name it {name.replace('gas', 'fuel')}, in kg or litres.",
        )


def _check_state_of_gas(name: str, signal: Signal, signals: Mapping[str, Signal]) -> None:
    key, unit = f"signals.{name}", signal.definition.unit
    actual = name in GAS_FLOWS and unit != CATALOGUE[name].unit
    if signal.wet and not (name in O2_PROBES and signal.catalogued):
        raise Misfit(
            f"{key}.wet",
            "is for the afterburner's O2 probes. For the stack, use compliance.analysers.NAME.wet.",
        )
    if (signal.duct_area is not None) != (actual and unit == "m/s"):
        if signal.duct_area is None:
            raise Misfit(key, "is a velocity, and needs the duct's cross-section. Add duct_area, in m².")
        raise Misfit(f"{key}.duct_area", "is for a gas flow in m/s. Remove it, or correct the unit.")
    for state, applies in ((WATER, signal.wet), (GAS_TEMP, actual), (PRESSURE, actual)):
        given = [each for each in (state.key, state.stated_key) if getattr(signal, each) is not None]
        if given and not applies:
            what = "an O2 probe with wet: true" if state is WATER else "a gas flow in m³/h or m/s"
            raise Misfit(f"{key}.{given[0]}", f"is for {what}. Remove it.")
        if len(given) > 1:
            raise Misfit(f"{key}.{given[1]}", f"contradicts {given[0]}. Remove one of them.")
        if given == [state.key]:
            _check_source(f"{key}.{state.key}", getattr(signal, state.key), state, signals)
        elif applies and name == "cooling_air_flow":
            raise Misfit(
                key,
                "is taken off the flue gas flow, so no stated figure is on the safe side. "
                "Name the signals of its temperature and pressure, or scale it to Nm³/h.",
            )
        elif applies and not given and state is GAS_TEMP:
            raise Misfit(
                key,
                f"is in actual {unit}, and needs the gas's temperature at the meter. Add temperature: "
                "SIGNAL, or least_temperature in °C. If the meter gives normal m³, write Nm³/h.",
            )


def _check_source(key: str, name: str, state: State, signals: Mapping[str, Signal]) -> None:
    if name not in signals:
        hint = suggest(name, signals) or f" To state a number, use {state.stated_key}."
        raise Misfit(key, f'there is no signal "{name[:60]}".{hint}')
    definition, fits = signals[name].definition, False
    with suppress(InputError):
        fits = conversion(definition.unit, state.unit) == (1, 0)
    if (
        not fits
        or definition.direction != "in"
        or (state is WATER and name in CATALOGUE.keys() - {"stack_h2o"})
    ):
        raise Misfit(key, f"{name} is not a measurement of {state.key.replace('_', ' ')} in {state.unit}.")
    if state is PRESSURE and not 0 <= definition.range[0] <= NORMAL_KPA <= definition.range[1]:
        raise Misfit(key, f"by its range, {name} is no absolute pressure. Use one, or most_pressure.")
