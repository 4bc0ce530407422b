"""The plant's state each minute, from whichever sensors the site has."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kilnctl.combustion.steam import MOST_BAR, boiling_c, water_kj_kg
from kilnctl.compliance.digest import FEED_SIGNALS, as_if_live
from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.energy.minutes import Minutes, Series, between
from kilnctl.plant.afterburner import Chamber
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.plant.columns import burning, with_conditions
from kilnctl.plant.conditions import SENSORS
from kilnctl.plant.meters import Dial
from kilnctl.vocabulary.frames import Frame

METERS = ("waste_total", "gas_meter", "fuel_meter", "steam_meter", "electricity_meter")
FLAMES = ("kiln_burner_flame", "afterburner_burner_flame")

# The sensors behind each group of figures. A fault of one is the quality of a figure that it leaves unknown.
FLUE = ("afterburner_temp", *SENSORS)
FEED = ("feed_rate", "waste_total")
GAS = ("gas_flow", "gas_meter", "fuel_flow", "fuel_meter", *FLAMES)
AIR = ("ambient_temp", "air_temp", "primary_air_flow", "secondary_air_flow")
WALLS = ("kiln_temp", "kiln_shell_temp", "afterburner_shell_temp", "ambient_temp")
STEAM = ("steam_flow", "steam_meter", "steam_export_flow", "steam_pressure", "feedwater_temp")
HOT_WATER = ("hot_water_flow", "hot_water_supply_temp", "hot_water_return_temp")
BOILER = ("boiler_inlet_temp", "boiler_outlet_temp", "steam_pressure")
_OTHERS = ("waste_burning", "residence_time", "stack_co", "stack_o2", "kiln_lining_temp", "electricity_meter")


def sensors(config: Config) -> list[str]:
    furnace = [config.engineering.furnace.exit_signal] if config.engineering.furnace else []
    return list(
        dict.fromkeys(
            [
                *FLUE,
                *FEED,
                *GAS,
                *AIR,
                *WALLS,
                *STEAM,
                *BOILER,
                *HOT_WATER,
                *_OTHERS,
                *furnace,
                *config.chamber.conversions_need,
            ]
        )
    )


def read_with(names: list[str], config: Config) -> list[str]:
    """These, and what says in a log whether they are good and whether waste burns."""
    names = [*names, *FEED_SIGNALS]
    return list(dict.fromkeys([*names, *Settings.of(config).sources.contacts(names)]))


def dials(config: Config) -> dict[str, Dial]:
    meters = {name: each for name, each in config.definitions.items() if each.kind == "meter"}
    return {name: Dial.of(meters.get(name) or CATALOGUE[name], config.plant.size) for name in METERS}


def as_judged(frames: Iterable[Frame], config: Config, chamber: Chamber | None = None) -> Iterator[Frame]:
    """With the legal conditions, and whether waste burns, as a report has them. In doubt, it burns."""
    before = True
    for frame in as_if_live(frames, Settings.of(config).sources):
        if len(on := burning(frame, before)):
            before = bool(on[-1])
            values = {**frame.values, "waste_burning": on.astype(float)}
            yield with_conditions(chamber or config.chamber, replace(frame, values=values))


@dataclass(frozen=True)
class Measured:
    temp_c: Series  # of the afterburner
    o2_percent: Series
    flue_nm3_h: Series  # through the afterburner; unknown below the flow that proves the probe
    cooling_nm3_h: Series
    feed_kg_h: Series
    fuel_an_hour: Series  # in the unit of `plant.support_fuel`
    ambient_c: Series
    air_c: Series
    kiln_c: Series
    steam_bar: Series
    feedwater_c: Series
    raised_kg_h: Series
    exported_kg_h: Series
    hot_water_kw: Series
    boiler_water_c: Series


def measured(minutes: Minutes, config: Config) -> Measured:
    settings = config.engineering
    temp_c = between(minutes["afterburner_temp"], -40, 2000)
    cooling = minutes["cooling_air_flow"]
    if "cooling_air_flow" not in config.signals:
        cooling = minutes.or_else("cooling_air_flow", 0.0)
    cooling = np.maximum(cooling, 0)
    ambient_c = between(minutes.or_else("ambient_temp", settings.ambient_temp), -50, 100)
    raised = np.maximum(minutes.or_else("steam_flow", minutes["steam_meter"]), 0)
    exported = np.maximum(minutes.or_else("steam_export_flow", raised), 0)
    steam_bar = between(minutes.or_else("steam_pressure", settings.boiler.pressure), -1, MOST_BAR)
    supply_c, return_c = (between(minutes[name], 0, 250) for name in HOT_WATER[1:])
    return Measured(
        temp_c=temp_c,
        o2_percent=between(minutes["afterburner_o2"], 0, 22),
        flue_nm3_h=between(minutes["flue_flow"] - cooling, config.chamber.least_flow, 1e8),
        cooling_nm3_h=cooling,
        feed_kg_h=np.maximum(minutes.or_else("feed_rate", minutes["waste_total"]), 0),
        fuel_an_hour=np.maximum(_fuel(minutes, config), 0),
        ambient_c=ambient_c,
        air_c=between(minutes.or_else("air_temp", ambient_c), -50, 1000),
        kiln_c=between(minutes.or_else("kiln_temp", temp_c), -40, 2000),
        steam_bar=steam_bar,
        feedwater_c=between(minutes.or_else("feedwater_temp", settings.boiler.feedwater_temp), 0, 340),
        raised_kg_h=raised,
        exported_kg_h=exported,
        hot_water_kw=_hot_water_kw(np.maximum(minutes["hot_water_flow"], 0), supply_c, return_c),
        boiler_water_c=(supply_c + return_c) / 2 if heats_water_only(config) else boiling_c(steam_bar),
    )


def heats_water_only(config: Config) -> bool:
    return config.has("hot_water") and not any(name in config.signals for name in STEAM)


def _hot_water_kw(m3_h: Series, supply_c: Series, return_c: Series) -> Series:
    """The meter is taken to be in the return."""
    kg_m3 = 1000.6 - 0.0698 * return_c - 0.00356 * return_c**2  # within 0.3 % up to 150 °C
    return np.asarray(np.maximum(m3_h * kg_m3 * (water_kj_kg(supply_c) - water_kj_kg(return_c)) / 3600, 0))


def meter_and_flow(config: Config) -> tuple[str, str]:
    """The signals of the site's support fuel."""
    return ("gas_meter", "gas_flow") if config.plant.fuel == "natural-gas" else ("fuel_meter", "fuel_flow")


def _fuel(minutes: Minutes, config: Config) -> Series:
    fuel, amount = config.plant.support_fuel, _unlit(minutes, config)
    for name in meter_and_flow(config):
        if config.declares(name) or name not in config.signals:
            per = fuel.per(config.definitions.get(name, CATALOGUE[name]).unit)
            amount = per * minutes.or_else(name, amount / per)
    return amount


def _unlit(minutes: Minutes, config: Config) -> Series:
    """Without a meter, the fuel is known only while no burner has a flame."""
    flames = [minutes[name] for name in FLAMES if name in config.signals]
    return np.where(np.sum(flames, axis=0) < 1e-6, 0.0, np.nan) if flames else minutes.unknown()
