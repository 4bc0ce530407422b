"""The steady heat balance of kiln and afterburner together. Any argument may be a numpy array."""

from dataclasses import dataclass

from kilnctl.combustion.fuel import BURNER_AIR, METHANE_BURNT, METHANE_KJ_KMOL, Waste
from kilnctl.combustion.gases import AIR, KELVIN, Gas, Number
from kilnctl.vocabulary.units import NM3_PER_KMOL

LEGAL_TEMP_C = 850.0


@dataclass(frozen=True)
class Balance:
    flue_enthalpy_kw: Number
    flue_temp_c: Number
    gas_nm3_h: Number
    air_nm3_h: Number  # for the waste alone
    flue_m3_h: Number  # at its own temperature
    residence_s: Number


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
) -> Balance:
    """`o2_percent` is the dry O2 of the waste's own flue gas. Methane makes up what 850 °C still needs."""
    moisture = moisture_percent / 100
    lhv = waste.lhv(moisture) if lhv_mj_kg is None else lhv_mj_kg
    air = feed_kg_h * waste.air(moisture, o2_percent / 100)
    flue = Gas().plus(waste.burnt(moisture), feed_kg_h).plus(AIR, air)
    heat = feed_kg_h * lhv * 1000 + air * AIR.enthalpy(air_temp_c) - loss_kw * 3600

    burner_flue = METHANE_BURNT.plus(AIR, BURNER_AIR)
    burner_heat = METHANE_KJ_KMOL + BURNER_AIR * AIR.enthalpy(air_temp_c)
    shortfall = flue.enthalpy(LEGAL_TEMP_C) - heat
    methane = (shortfall + abs(shortfall)) / 2 / (burner_heat - burner_flue.enthalpy(LEGAL_TEMP_C))
    flue = flue.plus(burner_flue, methane)
    heat = heat + methane * burner_heat

    temp_c = flue.temperature(heat)
    flue_m3_h = flue.kmol * NM3_PER_KMOL * (temp_c + KELVIN) / KELVIN
    return Balance(
        flue_enthalpy_kw=heat / 3600,
        flue_temp_c=temp_c,
        gas_nm3_h=methane * NM3_PER_KMOL,
        air_nm3_h=air * NM3_PER_KMOL,
        flue_m3_h=flue_m3_h,
        residence_s=3600 * volume_m3 / flue_m3_h,
    )
