"""The state of the plant itself: its place in the envelope, its fouling, and its shells and lining."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from kilnctl.combustion.envelope import Bounds, largest_feed
from kilnctl.combustion.furnace import Furnace, boltzmann_number, fouling_factor, steady
from kilnctl.combustion.gases import AIR, Gas
from kilnctl.config.model import Config
from kilnctl.energy.ledger import HOUR, site_waste
from kilnctl.energy.measured import Measured
from kilnctl.energy.minutes import Minutes, Series, between, trailing
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import NM3_PER_KMOL

_CYCLE = 10  # minutes that even out the charges and the drum's turns
_STEADY = 30
_LIT = 0.01  # kW of support fuel for each kg/h of the plant's capacity
_LEAST_HOT_C = 600.0


def site_bounds(config: Config) -> Bounds:
    limits = config.interlocks
    return Bounds(
        volume_m3=config.plant.afterburner_volume,
        least_temp_c=limits.low_temperature.limit,
        most_temp_c=limits.over_temperature.limit,
        least_residence_s=limits.short_residence.limit,
        least_enthalpy_kw=config.engineering.boiler.least_enthalpy if config.has("boiler") else 0.0,
    )


def place_in_envelope(
    minutes: Minutes, now: Measured, config: Config, figures: Mapping[str, Series]
) -> dict[str, Series]:
    zone, most = minutes.unknown(), minutes.unknown()
    residence_s = minutes["residence_time"]
    recent = [
        trailing(each, _CYCLE)
        for each in (now.temp_c, residence_s, figures["flue_enthalpy"], figures["heat_from_gas"])
    ]
    known = np.isfinite(recent).all(axis=0) & (minutes["waste_burning"] > 0.5)
    case = [
        between(figures["waste_moisture"], 1, 95),
        between(trailing(now.o2_percent, HOUR), 1, 19),
        trailing(figures["loss_walls"] + figures["loss_ash"], HOUR),
        trailing(now.air_c, HOUR),
    ]
    solvable = np.isfinite(case).all(axis=0)
    with suppress(InputError):  # limits, or a waste, beyond what the balance covers
        bounds = site_bounds(config)
        zone[known] = bounds.zone(recent[0], recent[1], recent[2], recent[3] > _LIT * config.plant.capacity)[
            known
        ]
        if solvable.any():
            moisture, o2, loss, air_c = (each[solvable] for each in case)
            most[solvable] = largest_feed(
                site_waste(config), moisture, o2, loss, air_temp_c=air_c, bounds=bounds
            )
    return {
        "envelope_zone": zone,
        "feed_headroom": np.minimum(most, config.engineering.most_feed) - figures["waste_rate"],
    }


def heat_transfer(
    minutes: Minutes, now: Measured, config: Config, gas: Gas, flue_kw: Series
) -> dict[str, Series]:
    """The boiler's conductance and a cooled furnace's ξ, from the means of steady half-hours alone."""
    settings = config.engineering
    calm = steady(between(trailing(now.temp_c, _CYCLE), _LEAST_HOT_C, np.inf), _STEADY, settings.steady_band)

    def settled(values: Series) -> Series:
        return np.where(calm, trailing(values, _STEADY), np.nan)

    def capacity_kw_k(hot_c: Series, cold_c: Series) -> Series:
        return np.asarray(
            (gas.enthalpy(hot_c) - gas.enthalpy(cold_c)) / 3600 / between(hot_c - cold_c, 1, np.inf)
        )

    mixed_c = minutes.unknown()
    with suppress(InputError):  # readings that no real gas gives
        mixed_c = gas.temperature(
            3600 * flue_kw + now.cooling_nm3_h / NM3_PER_KMOL * AIR.enthalpy(now.ambient_c)
        )
    fouling, inlet_c = minutes.unknown(), mixed_c
    if cooled := settings.furnace:
        inlet_c = between(minutes[cooled.exit_signal], 0, 2000)
        capacity, adiabatic_c, exit_c = map(settled, (capacity_kw_k(mixed_c, inlet_c), mixed_c, inlet_c))
        if (known := capacity > 0).any():
            boltzmann = boltzmann_number(capacity[known], cooled.wall_area, adiabatic_c[known], 1.0)
            furnace = Furnace(
                adiabatic_c[known], boltzmann, 1.0, cooled.flame_position, cooled.flame_emissivity
            )
            fouling[known] = fouling_factor(furnace, exit_c[known], (0.0, 1.0))

    inlet_c = between(minutes.or_else("boiler_inlet_temp", inlet_c), 0, 2000)
    outlet_c, water_c = between(minutes["boiler_outlet_temp"], 0, 2000), now.boiler_water_c
    units = np.log(between(inlet_c - water_c, 1, np.inf) / between(outlet_c - water_c, 1, np.inf))
    load = (now.flue_nm3_h + now.cooling_nm3_h) / settings.boiler.rated_flow
    conductance = capacity_kw_k(inlet_c, outlet_c) * units / load**settings.boiler.flow_exponent
    return {"boiler_conductance": between(settled(conductance), 1e-6, np.inf), "fouling_factor": fouling}


def overheating(minutes: Minutes, now: Measured, config: Config) -> dict[str, Series]:
    settings = config.engineering
    shells = [
        minutes["kiln_shell_temp"] - settings.hot_kiln_shell,
        minutes["afterburner_shell_temp"] - settings.hot_afterburner_shell,
    ]
    # The gas is at least as hot as a lining that has no thermocouple of its own.
    linings = [minutes.or_else("kiln_lining_temp", now.kiln_c), now.temp_c]
    near_c = settings.lining_limit - settings.lining_margin
    return {"hot_shell": _passed(np.fmax(*shells)), "lining_near_limit": _passed(np.fmax(*linings) - near_c)}


def _passed(excess_c: Series) -> Series:
    """1 from when a five-minute mean is over its limit until it has been under it for ten minutes."""
    over = trailing(excess_c, 5)
    lately = np.convolve(over > 0, np.ones(_CYCLE))[: len(over)] > 0
    return np.where(np.isnan(over), np.nan, lately)
