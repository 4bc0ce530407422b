"""Check values that were computed independently, and what each calculation promises."""

import numpy as np
import pytest
from pytest import approx

from kilnctl import calc

BONES, MEAT, MUNICIPAL = calc.WASTES.values()


def test_heating_values():
    assert calc.fuel(BONES, 50).lhv_mj_kg == approx(5.88, abs=0.005)
    assert calc.fuel(MEAT, 60).lhv_mj_kg == approx(14.7, abs=0.05)
    assert [calc.fuel(MUNICIPAL.with_ash(ash), 15).lhv_mj_kg for ash in (62.5, 74.4)] == approx(
        [6, 4], abs=0.05
    )
    for water, ash, lhv in ((10, 50, 8.1), (50, 10, 7.2)):
        got = calc.fuel(MUNICIPAL.with_ash(0).with_hhv(22.5).with_ash(100 * ash / (100 - water)), water)
        assert (got.hhv_mj_kg, got.lhv_mj_kg) == approx((9, lhv), abs=0.05)


def test_the_envelope_is_the_balance_of_each_case_in_its_zone():
    grid = calc.envelope(BONES, [300, 700, 1000], [10, 50, 65], [8, 9], [120.8])
    for place in np.ndindex(grid.zones.shape):
        case = [axis[index] for axis, index in zip(grid.axes.values(), place, strict=True)]
        assert grid.balance.flue_temp_c[place] == approx(calc.balance(BONES, *case).flue_temp_c)
    assert [[calc.Zone(zone).name for zone in row] for row in grid.zones[:, :, 0, 0]] == [
        ["TOO_HOT", "TOO_LITTLE_HEAT", "TOO_LITTLE_HEAT"],
        ["TOO_HOT", "WITHOUT_GAS", "NEEDS_GAS"],
        ["TOO_HOT", "TOO_FAST", "NEEDS_GAS"],
    ]


def test_the_fits_meet_their_check_values():
    axes = np.arange(500, 801, 25), np.arange(45, 56), np.arange(6, 13), 200
    grid = calc.envelope(BONES.with_lhv(11.2), *axes, evaporation=False)
    every, unaided = grid.fit("feed_kg_h"), grid.fit("feed_kg_h", "moisture_percent", gas=False)
    assert every.constant_kw == approx(61, abs=3)
    assert every.slopes["feed_kg_h"] == approx(1.46, rel=0.01)
    assert (unaided.constant_kw, *unaided.slopes.values()) == approx((879.9, 1.65, -22.67), rel=0.01)


def test_there_is_no_fit_without_cases_that_differ():
    grid = calc.envelope(BONES, 700, [45, 50], 8, 120)
    assert grid.fit("feed_kg_h") is None
    assert grid.fit("moisture_percent", gas=True) is None


def test_the_largest_feed_just_reaches_a_limit():
    moistures = np.array([10.0, 50.0, 70.0])
    got = calc.balance(BONES, calc.largest_feed(BONES, moistures, 8, 120.8), moistures, 8, 120.8)
    assert (got.flue_temp_c[0], *got.residence_s[1:]) == approx((1200, 2, 2), rel=1e-4)
    assert calc.largest_feed(BONES, 10, 8, 0) == 0


def test_wall_and_ash_losses():
    kiln = calc.wall_loss(calc.KILN_WALL, 913.5)
    assert (kiln.loss_kw, kiln.shell_temp_c, kiln.faces_c[0]) == approx((51.6, 120, 913.5), rel=0.002)
    assert calc.shell_loss(calc.AFTERBURNER_WALL, 87.8).loss_kw == approx(51.8, rel=0.002)
    assert calc.wall_loss(calc.AFTERBURNER_WALL, 913.5).shell_temp_c == approx(87.8, abs=1)
    assert calc.ash_loss(70, 850) == approx(17.64, abs=0.01)


def test_a_wide_cylinder_is_a_flat_wall():
    layers = [calc.Layer(0.1, 0.5)]
    flat, round_ = calc.Wall(layers, area_m2=100 * np.pi), calc.Wall(layers, diameter_m=100, length_m=1)
    assert calc.wall_loss(round_, 900).loss_kw == approx(calc.wall_loss(flat, 900).loss_kw, rel=0.002)


def test_errors_combine_in_quadrature():
    assert calc.uncertainty(lambda t: t, (913.5, 5)) == approx(2.89, abs=0.005)
    assert calc.uncertainty(lambda x, y: x * y, (10, 0.3), (20, 0.8)) == approx(10 / 3**0.5)


def test_recovery_at_full_and_part_load():
    full = calc.recovery(MEAT, 500, 60, 10.4, lhv_mj_kg=11.74)
    expected = {"waste_heat_kw": 1630.6, "air_heat_kw": 134.4, "flue_enthalpy_kw": 1586.3, "flue_kg_h": 5204}
    expected |= {"stack_loss_kw": 357.2, "useful_heat_kw": 1125.7, "steam_kg_h": 1689, "flue_temp_c": 899}
    assert {name: getattr(full, name) for name in expected} == approx(expected, rel=0.005)
    assert round(full.efficiency_percent) == 64
    saved = calc.BoilerHouse().savings(full.useful_heat_kw)
    assert (saved.gas_saved_nm3_h, saved.co2_saved_kg_h) == approx((144, 288), abs=0.5)
    part = calc.recovery(MEAT, np.array([100, 200, 300, 400]), 60, 11, lhv_mj_kg=11.74)
    assert part.gas_nm3_h == approx([20.6, 14.2, 7.7, 1.3], abs=0.2)
    assert part.useful_heat_kw == approx([199, 414, 629, 844], rel=0.01)


def test_the_boilers_own_loss_follows_from_its_load_and_its_salts():
    got = calc.recovery(MEAT, 500, 60, 10.4, calc.Losses(boiler_kw=None, blow_down_kw=10, salt_ratio=0.1))
    surface, blow_off = 7.2 * (got.useful_heat_kw / 1000) ** 0.6, got.steam_kg_h / 9 * (781.4 - 381.2) / 3600
    assert got.boiler_loss_kw == approx(10 + surface + blow_off, rel=0.001)


def test_payback():
    assert calc.payback(1_500_000, 540_000, 438_000, np.array([114_500, 978_000])) == approx(
        [1.737, np.inf], abs=1e-3
    )


def test_the_limit_of_combustibility_is_where_the_flame_just_reaches_850():
    cases = {"air_temp_c": np.array([25, 200, 25, 200]), "loss_percent": np.array([0, 0, 5, 5])}
    got = calc.limit(MUNICIPAL, 15, **cases)
    assert got.least_lhv_mj_kg == approx([8.9, 7.1, 9.6, 7.6], abs=0.25)
    assert calc.limit(MUNICIPAL, 15, ash_percent=got.most_ash_percent, **cases).flame_temp_c == approx(850)
    assert calc.limit(BONES, calc.limit(BONES, 50).most_moisture_percent).flame_temp_c == approx(850)
    assert np.isnan(calc.limit(MUNICIPAL, 85).least_lhv_mj_kg)


def test_the_gas_below_the_limit_is_the_balances():
    got = calc.limit(MUNICIPAL, 50, ash_loss_mj_kg=0)
    same = calc.balance(MUNICIPAL, 1, 50, 11, 0, lhv_mj_kg=got.lhv_mj_kg + 0.03)
    assert got.gas_nm3_kg == approx(same.gas_nm3_h) and got.gas_nm3_kg > 0


def test_r1():
    total = np.array([13.52, 11.10, 9.73])
    output = total * [0.720, 0.757, 0.785]
    assert calc.r1(waste=4, fuel=total - 4, heat=output) == approx([0.090, 0.199, 0.283], abs=0.001)
    both = calc.r1(waste=4, fuel=total - 4, heat=0.9 * output, electricity=0.1 * output)
    assert both == approx([0.202, 0.316, 0.405], abs=0.001)
    assert calc.r1(waste=100, heat=100, imported_electricity=5, imported_other=0) == approx(1)


def test_gurvich_forwards_and_backwards():
    furnace = calc.Furnace(1053.1, 19.0708)
    assert calc.furnace_exit(furnace, 0.1) == approx(943, abs=0.5)
    assert furnace.emissivity(0.1) == approx(0.8434, abs=1e-4)
    assert calc.fouling_factor(furnace, 927.6) == approx(0.133, abs=5e-4)
    factors = np.linspace(0.1, 0.4, 7)
    assert calc.fouling_factor(furnace, calc.furnace_exit(furnace, factors)) == approx(factors)


@pytest.mark.parametrize(
    ("adiabatic", "measured"), [(1263.8, 936.4), (1439.4, 1000.7), (1053.1, 1053.1), (900, 950)]
)
def test_no_fouling_factor_is_made_up_where_none_fits(adiabatic, measured):
    assert np.isnan(calc.fouling_factor(calc.Furnace(adiabatic, 19.0708), measured))


def test_steady_needs_a_whole_period_within_the_band():
    temps = [890, 910] * 20 + [921] + [911] * 30 + [np.nan, 911]
    assert list(np.flatnonzero(calc.steady(temps))) == [*range(29, 40), 68, 69, 70]


@pytest.mark.parametrize(
    ("constants", "expected"),
    [
        ((1.4, 0.85, 0.45, 4), (0.5697, 0.9615, 0.8353, 0.8709)),
        ((1.15, 1, 0.6, 5), (0.4819, 0.7579, 0.6363, 0.6234)),
    ],
)
def test_the_pre_furnaces_profile(constants, expected):
    got = calc.pre_furnace(2.3, calc.Profile(*constants))
    assert (got.peak_x, got.peak_theta, got.mean_theta, got.outlet_theta) == approx(expected, abs=1e-4)


def test_the_excess_air_gives_the_wanted_outlet_and_too_little_is_warned_of():
    wanted = np.array([500.0, 800.0, 1100.0])
    assert calc.pre_furnace(calc.excess_air_for(wanted)).outlet_temp_c == approx(wanted)
    with pytest.warns(calc.CalculationWarning, match="1300 °C"):
        calc.pre_furnace(1.9)


def test_openness():
    assert calc.openness(1.0, np.array([0.9, 0.5]), 1.0) == approx([0.81, 0.25 * 0.665 ** (1 / 3)])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: calc.Waste(0.5, 0.1, 0.1, 0.0), "add up to 1, not 0.7"),
        (lambda: calc.balance(BONES, np.array([700, -1]), 50, 8, 0), "feed: -1 kg/h is negative"),
        (lambda: calc.balance(BONES, 700, np.array([50, np.nan]), 8, 0), "moisture: is not a finite"),
        (lambda: calc.balance(BONES, 700, 50, np.array([8, 21]), 0), "O2: 21 %"),
        (lambda: calc.gas_enthalpy("N2", 3500), "outside the range of the gas data"),
        (lambda: calc.gas_enthalpy("Ar", 500), "no gas data"),
        (lambda: calc.envelope(BONES, [], 50, 8, 0), "feed: has no values"),
    ],
)
def test_functions_refuse_bad_arguments(call, words):
    with pytest.raises(calc.InputError, match=words):
        call()
