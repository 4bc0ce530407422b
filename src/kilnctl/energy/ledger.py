"""The heat balance read backwards: from the flue gas to the waste, and on to the steam."""

import numpy as np

from kilnctl.combustion import steam
from kilnctl.combustion.fuel import EVAPORATION_MJ_KG, Waste
from kilnctl.combustion.gases import AIR, MOLAR_MASS, O2_IN_AIR, Gas
from kilnctl.combustion.recovery import BoilerHouse
from kilnctl.combustion.support_fuels import SupportFuel
from kilnctl.combustion.wall import ASH_KJ_KG_K
from kilnctl.config.model import Config
from kilnctl.energy.measured import Measured, heats_water_only
from kilnctl.energy.minutes import Minutes, Series, between, trailing, weighted
from kilnctl.vocabulary.units import NM3_PER_KMOL

HOUR = 60
_CO_KJ_MG = 0.0101
_LEAST_FEED = 0.02  # of the plant's capacity
_MOST_FEED_CHANGE = 0.2  # between what was charged in the hour and what burnt in it


def site_waste(config: Config) -> Waste:
    waste = config.plant.dry_waste
    return waste.with_lhv(min(60.0, waste.lhv(0.0) * config.plant.heat_share))


def flue_gas(waste: Waste, moisture: Series | float, now: Measured, fuel: SupportFuel) -> tuple[Gas, Series]:
    """The mix of burnt waste, support fuel and air that has this flow and O2, and the air in it; kmol/h."""
    burnt, o2 = waste.burnt(moisture), np.minimum(now.o2_percent / 100, O2_IN_AIR)
    fired = np.nan_to_num(now.fuel_an_hour)  # unknown, it moves the enthalpy by under 2 %

    def spare_o2(gas: Gas) -> Series:
        return np.asarray(gas.o2 - o2 * (gas.kmol - gas.h2o))

    rest = now.flue_nm3_h / NM3_PER_KMOL - fired * fuel.burnt.kmol
    surplus = rest * spare_o2(AIR) + fired * spare_o2(fuel.burnt)
    kg = np.maximum(surplus / (burnt.kmol * spare_o2(AIR) - spare_o2(burnt)), 0)
    air = rest - kg * burnt.kmol
    return burnt.times(kg).plus(fuel.burnt, fired).plus(AIR, air), air


def ledger(minutes: Minutes, now: Measured, config: Config) -> tuple[dict[str, Series], Gas]:
    """The figures, and the gas that reaches the boiler in kmol/h."""
    settings, waste, usual = config.engineering, site_waste(config), config.plant.moisture / 100
    dry_lhv = waste.lhv(0.0)

    # Waste gives its heat some time after it is charged, so the hour's heat is set against earlier feed.
    delay = np.bartlett(2 * round(settings.burn_time / 60) + 1)
    rate = weighted(now.feed_kg_h, np.convolve(np.ones(HOUR), delay), enough=0.4)
    settled = (rate > _LEAST_FEED * config.plant.capacity) & (
        abs(trailing(now.feed_kg_h, HOUR) - rate) <= _MOST_FEED_CHANGE * rate
    )
    burning = weighted(now.feed_kg_h, delay + 1e-9, enough=0.0)
    ash_kw = (
        burning * settings.ash_share / 100 * ASH_KJ_KG_K * np.maximum(now.kiln_c - now.ambient_c, 0) / 3600
    )
    walls_kw, lining_kw = _walls_kw(minutes, now, config), _lining_kw(now, config)
    fuel = config.plant.support_fuel
    gas_kw = now.fuel_an_hour * fuel.mj / 3.6
    cold_air, blown = AIR.enthalpy(now.ambient_c), minutes.or_else("primary_air_flow", np.inf)
    blown = (blown + minutes.or_else("secondary_air_flow", np.inf)) / NM3_PER_KMOL

    # The gas's water content follows from the moisture, and the moisture from the gas's heat: go round twice.
    moisture = minutes.unknown()
    for _ in range(2):
        flue, air = flue_gas(waste, np.where(np.isnan(moisture), usual, moisture), now, fuel)
        flue_kw = flue.enthalpy(now.temp_c) / 3600
        air_kw = (air * cold_air + np.minimum(air, blown) * (AIR.enthalpy(now.air_c) - cold_air)) / 3600
        # Ash and CO are a per cent or two of the heat: where they are unknown, the rest is still given.
        co_kw = _co_kw(minutes, now, flue)
        furnace_kw = walls_kw + lining_kw + np.nan_to_num(ash_kw) + np.nan_to_num(co_kw)
        waste_kw = np.where(minutes["waste_burning"] < 1e-6, 0.0, flue_kw + furnace_kw - gas_kw - air_kw)
        lhv = between(
            3.6 * trailing(waste_kw, HOUR) / np.where(settled, rate, np.nan), -EVAPORATION_MJ_KG, 60
        )
        moisture = between((dry_lhv - lhv) / (dry_lhv + EVAPORATION_MJ_KG), 0, 0.95)

    cooling = now.cooling_nm3_h / NM3_PER_KMOL
    cooled, air_kw = flue.plus(AIR, cooling), air_kw + cooling * cold_air / 3600
    stack_kw = cooled.enthalpy(between(minutes["boiler_outlet_temp"], -40, 2000)) / 3600
    rise = (steam.steam_kj_kg(now.steam_bar) - steam.water_kj_kg(now.feedwater_c)) / 3600
    useful_kw = now.exported_kg_h * rise
    if config.has("hot_water"):
        useful_kw = now.hot_water_kw + (0.0 if heats_water_only(config) else useful_kw)
    vent_kw = np.maximum(now.raised_kg_h - minutes["steam_export_flow"], 0) * rise
    supplied = np.where(np.isnan(useful_kw), np.nan, waste_kw + gas_kw + air_kw)
    house = settings.boiler_house
    # Oil or LPG counts as the gas that has its heat, and with its own CO2.
    as_gas = now.fuel_an_hour * (1.0 if config.plant.fuel == "natural-gas" else fuel.mj / house.heating_value)
    saved = BoilerHouse(house.efficiency, house.heating_value, house.co2).savings(useful_kw, as_gas)
    more_co2 = (
        0.0
        if config.plant.fuel == "natural-gas"
        else now.fuel_an_hour * fuel.burnt.co2 * MOLAR_MASS["CO2"] - as_gas * house.co2
    )
    share = trailing(useful_kw + 0 * supplied, HOUR) / between(trailing(supplied, HOUR), 1, np.inf)
    return {
        "flue_enthalpy": flue_kw,
        "waste_rate": np.where(np.isnan(trailing(now.feed_kg_h, HOUR)), np.nan, rate),
        "waste_lhv": lhv,
        "waste_moisture": 100 * moisture,
        "heat_from_waste": waste_kw,
        "heat_from_gas": gas_kw,
        "heat_from_air": air_kw,
        "useful_heat": useful_kw,
        "loss_walls": walls_kw,
        "loss_lining": lining_kw,
        "loss_ash": ash_kw,
        "loss_co": co_kw,
        "loss_stack": stack_kw,
        "loss_vent": vent_kw,
        "loss_other": supplied - furnace_kw - stack_kw - useful_kw - np.nan_to_num(vent_kw),
        "efficiency": between(100 * share, 0, 100),
        "gas_saved": saved.net_gas_saved_nm3_h,
        "co2_saved": saved.net_co2_saved_kg_h - more_co2,
        "electricity_used": minutes["electricity_meter"],
    }, cooled


def _walls_kw(minutes: Minutes, now: Measured, config: Config) -> Series:
    """From each shell's temperature where it is measured, else through the layers."""
    watts = np.zeros(minutes.count)
    settings = config.engineering
    for (chamber, wall), inside_c in zip(settings.walls.items(), (now.kiln_c, now.temp_c), strict=True):
        # The reference plant's wall stands in for one that is not given, scaled to this plant's surface.
        surface = 1.0 if getattr(settings, f"{chamber}_wall") else config.plant.size ** (2 / 3)
        shell_c = minutes.or_else(f"{chamber}_shell_temp", wall.shell_c(inside_c, now.ambient_c))
        watts += surface * wall.loss_w(shell_c, now.ambient_c)
    return np.maximum(watts / 1000, 0)


def _lining_kw(now: Measured, config: Config) -> Series:
    """The linings follow the gas slowly: they take heat while it is hotter than of late, and give it back."""
    settings, gas_c = config.engineering, (now.kiln_c + now.temp_c) / 2
    ages = np.arange(3 * HOUR)
    weights = np.exp(-ages * 60 / settings.lining_time)
    lag_s = 60 * (ages @ weights) / weights.sum()
    return np.asarray(settings.lining_capacity / lag_s * (gas_c - weighted(gas_c, weights, enough=0.0)))


def _co_kw(minutes: Minutes, now: Measured, flue: Gas) -> Series:
    """Air that leaks in before the stack thins the CO, as the two O2 readings show."""
    thinned = np.maximum((21 - now.o2_percent) / np.maximum(21 - minutes["stack_o2"], 1), 1)
    dry_nm3_h = (flue.kmol - flue.h2o) * NM3_PER_KMOL * thinned
    return np.asarray(np.maximum(minutes["stack_co"], 0) * dry_nm3_h * _CO_KJ_MG / 3600)
