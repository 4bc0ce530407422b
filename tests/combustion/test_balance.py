import cantera
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kilnctl import calc
from kilnctl.calc import balance

BONES = calc.WASTES["pork-bones"]
NASA = {each.name: each for each in cantera.Species.list_from_file("nasa_gas.yaml")}
GRI = {each.name: each for each in cantera.Species.list_from_file("gri30.yaml")}
SMOKE = cantera.Solution(
    thermo="ideal-gas", species=[NASA[n] for n in ("CO2", "H2O", "N2", "O2", "SO2", "HCL")]
)


@st.composite
def wastes(draw):
    ranges = {"carbon": (40, 85), "hydrogen": (4, 18), "oxygen": (0, 45), "nitrogen": (0, 10)}
    ranges |= {"sulphur": (0, 2), "chlorine": (0, 1)}
    shares = {name: draw(st.floats(*span)) for name, span in ranges.items()}
    shares = {name: 100 * share / sum(shares.values()) for name, share in shares.items()}
    return calc.analysed(**shares, ash=draw(st.floats(0, 60)), basis="dry-ash-free")


MOISTURES, OXYGENS, AIRS = st.floats(1, 70), st.floats(1, 15), st.floats(0, 300)


@pytest.mark.parametrize("data", [NASA, GRI], ids=["nasa", "gri30"])
@pytest.mark.parametrize("species", ["CO2", "H2O", "N2", "O2"])
def test_enthalpy_is_within_half_a_per_cent_of_canteras_from_0_to_1600(species, data):
    temps, gas = np.arange(0.0, 1601, 5), data[species]
    expected = [
        (gas.thermo.h(t + 273.15) - gas.thermo.h(273.15)) / 1000 / gas.molecular_weight for t in temps
    ]
    assert calc.gas_enthalpy(species, temps) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("species", "expected"),
    [
        ("CO2", (202.5, 933.3, 1385.4)),
        ("H2O", (417.5, 1778.0, 2653.9)),
        ("N2", (229.9, 937.2, 1362.3)),
        ("O2", (206.5, 867.6, 1260.1)),
    ],
)
def test_enthalpy_meets_its_check_values(species, expected):
    assert calc.gas_enthalpy(species, np.array([220, 850, 1200])) == pytest.approx(expected, rel=0.005)


@given(wastes(), st.floats(1, 55), st.floats(1, 12), AIRS)
def test_flame_temperature_is_within_half_a_per_cent_of_canteras(waste, moisture, o2, air_c):
    """The oracle does its own stoichiometry, with SO2 and HCl, and shares only the heating value."""
    dry = 1 - moisture / 100
    shares = zip(("C", "H", "O", "N", "S", "Cl"), vars(waste).values(), strict=False)
    c, h, o, n, s, cl = (dry * share / cantera.Element(symbol).weight for symbol, share in shares)
    need = c + s + (h - cl) / 4 - o / 2
    air = (need + o2 / 100 * (c + s + cl + n / 2 - need)) / (0.2095 - o2 / 100)
    water = (h - cl) / 2 + moisture / 100 / 18.015
    flue = {
        "CO2": c,
        "SO2": s,
        "HCL": cl,
        "H2O": water,
        "N2": n / 2 + 0.7905 * air,
        "O2": 0.2095 * air - need,
    }

    def joules(temp_c, kmol):
        SMOKE.TPX = temp_c + 273.15, cantera.one_atm, kmol
        return SMOKE.enthalpy_mole * sum(kmol.values())

    blown = {"N2": 0.7905 * air, "O2": 0.2095 * air}
    heat = waste.lhv(moisture / 100) * 1e6 + joules(air_c, blown) - joules(0, blown) + joules(0, flue)
    SMOKE.HP = heat / sum(flue.values()) / SMOKE.mean_molecular_weight, cantera.one_atm
    got = balance(waste, 1, moisture, o2, 0, air_temp_c=air_c, least_temp_c=100)
    assert got.flue_temp_c == pytest.approx(SMOKE.T - 273.15, rel=0.005)


@given(wastes(), st.floats(50, 2000), MOISTURES, OXYGENS, st.floats(0, 300), AIRS)
def test_mass_and_energy_are_conserved(waste, feed, moisture, o2, loss, air_c):
    got = balance(waste, feed, moisture, o2, loss, air_temp_c=air_c)
    methane, dry = got.gas_nm3_h / 22.414, feed * (1 - moisture / 100)
    air = got.air_nm3_h / 22.414 + methane * 2.2 / 0.2095
    n2_kg, o2_kg = air * 0.7905 * 28.014, air * 0.2095 * 31.998
    # Chlorine is not followed, and SO2 is weighed as CO2.
    untracked = dry * (waste.chlorine + waste.sulphur * (1 - 12.011 / 32.06))
    assert got.flue.kg + dry * waste.ash + untracked == pytest.approx(feed + n2_kg + o2_kg + methane * 16.043)

    air_kj = n2_kg * calc.gas_enthalpy("N2", air_c) + o2_kg * calc.gas_enthalpy("O2", air_c)
    supplied_kj = feed * got.lhv_mj_kg * 1000 + got.gas_nm3_h * 35_800 + air_kj
    assert got.flue.enthalpy(got.flue_temp_c) + loss * 3600 == pytest.approx(supplied_kj)
    assert got.flue_temp_c >= 850 - 1e-3
    if methane:
        assert got.flue_temp_c == pytest.approx(850)
    else:
        assert 100 * got.flue.o2 / (got.flue.kmol - got.flue.h2o) == pytest.approx(o2)


@given(wastes(), st.floats(400, 2000), MOISTURES, OXYGENS, st.none() | st.floats(0, 50), st.floats(0, 0.2))
def test_the_ledger_closes(waste, feed, moisture, o2, boiler_kw, salts):
    got = vars(
        calc.recovery(
            waste, feed, moisture, o2, calc.Losses(duct_kw=5, boiler_kw=boiler_kw, salt_ratio=salts)
        )
    )
    supplied = got["waste_heat_kw"] + got["gas_heat_kw"] + got["air_heat_kw"]
    lost = sum(kw for name, kw in got.items() if name.endswith("_loss_kw"))
    assert got["useful_heat_kw"] + lost == pytest.approx(supplied)
    assert got["efficiency_percent"] == pytest.approx(100 * got["useful_heat_kw"] / supplied)


@given(wastes(), wastes(), st.floats(0.1, 10), MOISTURES, MOISTURES)
def test_a_blend_gives_the_heat_and_takes_the_air_of_its_parts(one, other, mass, wet, other_wet):
    mixed = calc.fuel(*calc.blend([(one, 1, wet), (other, mass, other_wet)]))
    for name in ("lhv_mj_kg", "hhv_mj_kg", "air_nm3_kg", "flue_kg_kg"):
        parts = getattr(calc.fuel(one, wet), name) + mass * getattr(calc.fuel(other, other_wet), name)
        assert getattr(mixed, name) * (1 + mass) == pytest.approx(parts, abs=1e-9)


@given(wastes(), MOISTURES)
def test_an_analysis_on_any_basis_is_the_same_waste(waste, moisture):
    for basis, shares in calc.fuel(waste, moisture).analysis.items():
        again = calc.analysed(**{"ash": 100 * waste.ash} | shares, basis=basis)
        assert vars(again) == pytest.approx(vars(waste))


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
