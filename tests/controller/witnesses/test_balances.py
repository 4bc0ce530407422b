"""Each balance against a case worked by hand."""

import pytest
from pytest import approx

from kilnctl.controller.witnesses import balances
from kilnctl.controller.witnesses.balances import by_boiler_inlet

# Of the 3000 Nm³/h from the afterburner 2400 are dry. Cooling air spreads their missing 12.5 % O2 to 10.
SEEN = {
    "flue_flow": 3600,
    "cooling_air_flow": 600,
    "least_cooling": 600,
    "afterburner_o2": 8.45,
    "boiler_o2": 10.95,
    "primary_air_flow": 900,
    "secondary_air_flow": 700,
    "gas_flow": 20,
    "stack_h2o": 25,
    "rated_flow": 3000,
    "pa_per_flow": 0.5,
    "kiln_lining_temp": 500,
    "past_kiln_lining_temp": 490,
    "kiln_shell_temp": 120,
    "boiler_inlet_temp": 800,
    "past_boiler_heat": 2_000_000,
    "steam_flow": 0,
    "past_steam_flow": 600,
    "past_steam_pressure": 11,
}
CASES = {
    "times": (lambda: balances.times("gas_flow"), {}, (0, 20)),
    "same": (lambda: balances.same_as("gas_flow"), {}, (20, 0)),
    "dilution": (lambda: balances.by_dilution, {}, (600, 3600)),
    "least dilution": (
        lambda: balances.by_dilution,
        {"afterburner_o2": 18.95, "boiler_o2": 18.95},
        (0, 3600),
    ),
    "upstream": (lambda: balances.upstream_of("boiler_o2", "least_cooling"), {}, (20.95, -12.5)),
    "downstream": (lambda: balances.downstream, {}, (20.95, -10)),
    "uncooled": (lambda: balances.downstream, {"least_cooling": 0, "flue_flow": 0}, (20.95, -12.5)),
    "more air than gas": (lambda: balances.downstream, {"flue_flow": 600}, (20.95, -12.5 / 2.25)),
    "beside": (lambda: balances.beside("boiler_o2"), {}, (20.95, -10)),
    "air": (lambda: balances.by_air, {}, (3200, 4000)),
    "steam": (lambda: balances.by_air, {"stack_h2o": 99}, (6000, 7500)),
    "no gas meter": (lambda: balances.by_air, {"gas_flow": None}, (2200 / 0.75, 4000)),
    "rest": (lambda: balances.rest_of_the_air("primary_air_flow"), {}, (1200, 3000)),
    "dry gas": (lambda: balances.by_dry_gas, {}, (150, 1)),
    "wet gas": (lambda: balances.by_wet_gas, {}, (340, 1)),
    "warming lining": (lambda: balances.by_lining, {}, (740, 0)),
    "cooling lining": (lambda: balances.by_lining, {"past_kiln_lining_temp": 510}, (500, 0)),
    "shell": (lambda: balances.by_shell, {}, (20, 100)),
    "inlet": (lambda: balances.by_boiler_inlet, {}, (20, 900)),
    "heat": (lambda: balances.by_heat_kept, {}, (21, -5)),
    "little heat": (lambda: balances.by_heat_kept, {"past_boiler_heat": 1000}, (21, -10_000)),
}


def seen(changes):
    return {name: value for name, value in (SEEN | changes).items() if value is not None}


@pytest.mark.parametrize("case", CASES)
def test_the_base_and_the_scale(case):
    balance, changes, terms = CASES[case]
    assert balance()(seen(changes)) == approx(terms)


@pytest.mark.parametrize(
    ("balance", "changes"),
    [
        ("by_dilution", {"boiler_o2": 19}),
        ("by_heat_kept", {"past_boiler_heat": 0}),
        ("by_heat_kept", {"steam_flow": None}),
    ],
)
def test_a_balance_that_cannot_tell_says_so(balance, changes):
    with pytest.raises(KeyError):
        getattr(balances, balance)(seen(changes))


def test_without_cooling_air_the_boilers_inlet_needs_no_flow():
    assert by_boiler_inlet({"boiler_inlet_temp": 820, "least_cooling": 0}) == (20, 800)
