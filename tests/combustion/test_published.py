"""Keeps docs/reference/calculations.md true."""

import re
from pathlib import Path

import numpy as np
import pytest

from kilnctl import calc
from kilnctl.plant.figures import FIGURES

PAGE = (Path(__file__).parents[2] / "docs/reference/calculations.md").read_text(encoding="utf-8")
BONES, MEAT, MUNICIPAL = calc.WASTES.values()


def section(heading):
    return PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def ours():
    axes = np.arange(500, 801, 25), np.arange(45, 56), np.arange(6, 13), 200
    grid = calc.envelope(BONES.with_lhv(11.2), *axes, evaporation=False)
    full = calc.recovery(MEAT, 500, 60, 10.4, lhv_mj_kg=11.74)
    part = calc.recovery(MEAT, np.arange(100, 401, 100), 60, 11, lhv_mj_kg=11.74)
    saved, kiln = calc.BoilerHouse().savings(full.useful_heat_kw), calc.wall_loss(calc.KILN_WALL, 913.5)
    limits = calc.limit(
        MUNICIPAL, 15, air_temp_c=np.array([25, 200] * 2), loss_percent=np.array([0, 0, 5, 5])
    )
    poor = calc.limit(
        MUNICIPAL, np.array([38.5, 55.5, 65.15]), ash_percent=np.array([60, 40, 20]), air_temp_c=200
    )
    in_4, in_6 = np.array([13.52, 11.10, 9.73]), np.array([11.04, 7.87, 6.07])
    out_4, out_6 = in_4 * [0.720, 0.757, 0.785], in_6 * [0.672, 0.722, 0.768]
    furnace = calc.Furnace(1053.1, 19.0708)

    def terms(count, gas):
        fit = grid.fit(*list(grid.axes)[:count], gas=gas)
        return [fit.constant_kw, *fit.slopes.values()]

    return {
        "Pork bones": calc.fuel(BONES, 50).lhv_mj_kg,
        "Meat remains": calc.fuel(MEAT, 60).lhv_mj_kg,
        "Municipal waste": [calc.fuel(MUNICIPAL.with_ash(ash), 15).lhv_mj_kg for ash in (62.5, 74.4)],
        "LHV at an HHV": [
            9 - MUNICIPAL.with_ash(ash).latent_heat(water) for water, ash in ((0.1, 500 / 9), (0.5, 20))
        ],
        "Enthalpy fit of all": terms(1, None),
        "Fit without gas": terms(2, False),
        "Fit with gas": terms(3, True),
        "Kiln wall": [kiln.loss_kw, kiln.shell_temp_c],
        "Afterburner wall": calc.shell_loss(calc.AFTERBURNER_WALL, 87.8).loss_kw,
        "Hot ash": calc.ash_loss(70, 850),
        "Ledger": [full.air_heat_kw, full.flue_enthalpy_kw, full.stack_loss_kw, full.useful_heat_kw],
        "Its flue gas and steam": [full.flue_kg_h, full.steam_kg_h],
        "Its efficiency": full.efficiency_percent,
        "Its flue gas temperature": full.flue_temp_c,
        "Its gas and CO2": [saved.gas_saved_nm3_h, saved.co2_saved_kg_h],
        "Support gas": part.gas_nm3_h,
        "Useful heat": part.useful_heat_kw,
        "Payback": calc.payback(1_500_000, 3960 * 150, 438_000, 114_500),
        "Lowest LHV": limits.least_lhv_mj_kg,
        "The ash": limits.most_ash_percent,
        "Gas for 4 MJ/kg": poor.gas_nm3_kg,
        "R1 of 4 MJ/kg, heat": calc.r1(waste=4, fuel=in_4 - 4, heat=out_4),
        "R1 of 4 MJ/kg, a tenth": calc.r1(waste=4, fuel=in_4 - 4, heat=0.9 * out_4, electricity=0.1 * out_4),
        "R1 of 6 MJ/kg": calc.r1(waste=6, fuel=in_6 - 6, heat=out_6),
        "The same, less": calc.r1(waste=6, fuel=in_6 - 6, heat=0.94 * out_6 - 0.5),
        "Furnace exit": calc.furnace_exit(furnace, 0.1),
        "Furnace emissivity": furnace.emissivity(0.1),
        "ξ from": calc.fouling_factor(furnace, 927.6),
        "Excess air": calc.excess_air_for(1300, x=calc.Profile().peak_x),
    }


def test_the_table_of_published_values_is_true():
    rows = [
        line.split("|")[1:-1] for line in section("Published values and ours").splitlines() if "|" in line
    ]
    for (quantity, *cells, why), (name, values) in zip(rows[2:], ours().items(), strict=True):
        assert quantity.strip().startswith(name)
        published, printed = (cell.replace("−", "-").strip().split(", ") for cell in cells)
        decimals = [len(text.partition(".")[2]) for text in printed]
        assert [
            f"{value:.{places}f}" for value, places in zip(np.ravel(values), decimals, strict=True)
        ] == printed
        agree = np.ravel(values) == pytest.approx([float(text) for text in published], rel=0.01)
        assert agree or why.strip(), quantity


def test_the_page_names_the_whole_api_and_every_figure():
    assert set(re.findall(r"`(\w+)`", section("Python"))) == set(calc.__all__)
    assert set(re.findall(r"`(\w+)`", section("Live figures"))) >= set(FIGURES)


def test_the_pages_python_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "850." in capsys.readouterr().out
