import cantera
import numpy as np
import pytest

from kilnctl.combustion.balance import balance
from kilnctl.combustion.fuel import WASTES
from kilnctl.combustion.gases import molar_enthalpy

BONES = WASTES["pork-bones"]


@pytest.mark.parametrize("species", ["CO2", "H2O", "N2", "O2"])
def test_enthalpy_agrees_with_cantera(species):
    thermo = cantera.Solution("gri30.yaml").species(species).thermo
    for temp_c in (220, 500, 850, 1200, 1600, 2500):
        expected = (thermo.h(temp_c + 273.15) - thermo.h(273.15)) / 1000
        tolerance = 0.01 if temp_c <= 1600 else 0.02  # the fit ends at 1600 °C
        assert molar_enthalpy(species, temp_c) == pytest.approx(expected, rel=tolerance)


def test_dulong_gives_the_known_heating_values():
    assert BONES.lhv(0.5) == pytest.approx(5.88, abs=0.01)
    assert WASTES["meat-remains"].lhv(0.6) == pytest.approx(14.7, abs=0.05)


@pytest.mark.parametrize(
    ("feed", "moisture", "o2", "lhv", "expected", "gas"),
    [
        (701.2, 50, 6, 5.6, (985.7, 981.4, 10667, 2.83), 0),
        (701.2, 50, 10.5, 5.6, (1144.6, 850, 13293, 2.27), 15.2),
        (900, 50, 8, 5.6, (1302.5, 922.2, 14528, 2.08), 0),
        (700, 50, 9, None, (1041.2, 897.9, 11777, 2.57), 0),
        (700, 70, 8, None, (904.6, 850, 10250, 2.95), 51.8),
        (900, 45, 8, None, (1581.8, 1040.3, 17020, 1.78), 0),
    ],
)
def test_balance_meets_independently_computed_values(feed, moisture, o2, lhv, expected, gas):
    got = balance(BONES, feed, moisture, o2, 120.8, lhv_mj_kg=lhv)
    figures = (got.flue_enthalpy_kw, got.flue_temp_c, got.flue_m3_h, got.residence_s)
    assert figures == pytest.approx(expected, rel=0.01)
    assert got.gas_nm3_h == pytest.approx(gas, abs=0.7)


def test_an_array_gives_what_its_elements_give():
    swept = balance(BONES, 700, np.array([45.0, 70.0]), 8, 120.8).flue_temp_c
    assert list(swept) == pytest.approx([balance(BONES, 700, w, 8, 120.8).flue_temp_c for w in (45, 70)])
