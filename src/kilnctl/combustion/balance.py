"""The steady heat balance of kiln and afterburner together. Any number may be a numpy array."""

from dataclasses import dataclass
from typing import Annotated

from kilnctl.combustion import checks
from kilnctl.combustion.checks import Number, Shown
from kilnctl.combustion.fuel import BURNER_AIR, BURNER_FLUE, METHANE_KJ_KMOL, Waste, heating_value
from kilnctl.combustion.gases import AIR, KELVIN, Gas, check_temperature
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import NM3_PER_KMOL

LEGAL_TEMP_C = 850.0


@dataclass(frozen=True)
class Balance:
    lhv_mj_kg: Annotated[Number, Shown("Heating value, LHV", "MJ/kg", 2)]
    waste_heat_kw: Annotated[Number, Shown("Heat from waste", "kW")]
    gas_heat_kw: Annotated[Number, Shown("Heat from support gas", "kW")]
    air_heat_kw: Annotated[Number, Shown("Heat from air", "kW")]
    flue_enthalpy_kw: Annotated[Number, Shown("Flue gas enthalpy", "kW")]
    flue_temp_c: Annotated[Number, Shown("Flue gas temperature", "°C")]
    gas_nm3_h: Annotated[Number, Shown("Support gas", "Nm³/h")]
    air_nm3_h: Annotated[Number, Shown("Air for the waste", "Nm³/h", 0)]
    flue_nm3_h: Annotated[Number, Shown("Flue gas, wet", "Nm³/h", 0)]
    flue_m3_h: Annotated[Number, Shown("Flue gas at its temperature", "m³/h", 0)]
    residence_s: Annotated[Number, Shown("Residence time", "s", 2)]
    flue: Gas  # kmol/h


def _burner_surplus(air_temp_c: Number, temp_c: Number) -> Number:
    """kJ that a kmol of methane has to spare once its own flue gas is at `temp_c`."""
    return METHANE_KJ_KMOL + BURNER_AIR * AIR.enthalpy(air_temp_c) - BURNER_FLUE.enthalpy(temp_c)


def check_least_temperature(temp_c: Number) -> None:
    checks.within("least temperature", temp_c, 100, 1600, "°C", "what support gas can hold")


def balance(
    waste: Waste,
    feed_kg_h: Number,
    moisture_percent: Number,
    o2_percent: Number,
    loss_kw: Number,
    *,
    lhv_mj_kg: Number | None = None,
    air_temp_c: Number = 25.0,
    volume_m3: Number = 8.4,
    least_temp_c: Number = LEGAL_TEMP_C,
) -> Balance:
    """Burns the waste completely in dry air. Methane makes up what `least_temp_c` still needs.

    `o2_percent` is the dry O2 of the waste's own flue gas, and `volume_m3` the afterburner's.
    """
    checks.amount("feed", feed_kg_h, "kg/h")
    lhv, moisture = heating_value(waste, moisture_percent, lhv_mj_kg), moisture_percent / 100
    checks.oxygen(o2_percent)
    checks.amount("loss", loss_kw, "kW")
    check_temperature("air temperature", air_temp_c)
    checks.positive("volume", volume_m3, "m³")
    check_least_temperature(least_temp_c)
    if checks.anywhere(feed_kg_h + loss_kw < 1e-9):
        raise InputError("feed: with no feed and no loss nothing burns. Give a feed above zero.")

    # Per kg first: in a sweep these vary with moisture and O2 alone.
    air = waste.air(moisture, o2_percent / 100)
    own_flue = waste.burnt(moisture).plus(AIR, air)
    warm_air = AIR.enthalpy(air_temp_c)
    shortfall = feed_kg_h * (own_flue.enthalpy(least_temp_c) - lhv * 1000 - air * warm_air) + loss_kw * 3600
    methane = (shortfall + abs(shortfall)) / (2 * _burner_surplus(air_temp_c, least_temp_c))

    flue = own_flue.times(feed_kg_h).plus(BURNER_FLUE, methane)
    waste_kw, gas_kw = feed_kg_h * lhv / 3.6, methane * (METHANE_KJ_KMOL / 3600)
    air_kw = (feed_kg_h * air + methane * BURNER_AIR) * (warm_air / 3600)
    flue_kw = waste_kw + gas_kw + air_kw - loss_kw
    temp_c = flue.temperature(flue_kw * 3600)
    flue_nm3_h = flue.kmol * NM3_PER_KMOL
    flue_m3_h = flue_nm3_h * (temp_c / KELVIN + 1)
    return Balance(
        lhv_mj_kg=lhv,
        waste_heat_kw=waste_kw,
        gas_heat_kw=gas_kw,
        air_heat_kw=air_kw,
        flue_enthalpy_kw=flue_kw,
        flue_temp_c=temp_c,
        gas_nm3_h=methane * NM3_PER_KMOL,
        air_nm3_h=feed_kg_h * air * NM3_PER_KMOL,
        flue_nm3_h=flue_nm3_h,
        flue_m3_h=flue_m3_h,
        residence_s=3600 * volume_m3 / flue_m3_h,
        flue=flue,
    )
