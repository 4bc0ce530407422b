"""The topics on what the steam is worth: recovery, payback and r1."""

from math import isinf
from typing import Annotated

from kilnctl.cli.commands.calc.burning import (
    AirTemp,
    Feed,
    LeastTemp,
    Lhv,
    Moisture,
    Oxygen,
    air_rows,
    bounds_of,
)
from kilnctl.cli.commands.calc.sheet import Grid, Row, Sheet, figure, rows_of
from kilnctl.cli.commands.calc.topics import PlotOption, number
from kilnctl.cli.commands.calc.wastes import Burnt, Chosen
from kilnctl.vocabulary.errors import InputError

_EXAMPLE_DRY_LHV = 33.025  # MJ/kg, which is 11.74 at 60 % moisture


def recovery(
    chosen: Chosen,
    feed: Feed = 500.0,
    moisture: Moisture = None,
    o2: Oxygen = 10.4,
    lhv: Lhv = None,
    air_temp: AirTemp = 101.0,
    least_temp: LeastTemp = None,
    kiln_loss: Annotated[float, number("Through the kiln's wall.", unit="kW")] = 89.1,
    afterburner_loss: Annotated[float, number("Through the afterburner's wall.", unit="kW")] = 80.2,
    ash_loss: Annotated[float, number("As hot ash, for each kg of waste.", unit="kJ/kg")] = 41.0,
    unburnt_loss: Annotated[float, number("As carbon in the ash, likewise.", unit="kJ/kg")] = 15.8,
    co_loss: Annotated[float, number("As CO, likewise.", unit="kJ/kg")] = 10.8,
    duct_loss: Annotated[float, number("From the duct to the boiler.", unit="kW")] = 44.1,
    boiler_loss: Annotated[
        float | None, number("Surface, blow-off and blow-down; 59 by default.", unit="kW")
    ] = None,
    salt_ratio: Annotated[
        float | None, number("Or work it out: feedwater's salts over the boiler's most.")
    ] = None,
    blow_down: Annotated[float | None, number("With that, the loss by blow-down.", unit="kW")] = None,
    stack_temp: Annotated[float, number("Of the gas after the boiler.", unit="°C")] = 220.0,
    pressure: Annotated[float, number("Of the saturated steam, gauge.", unit="bar")] = 10.0,
    feedwater_temp: Annotated[float, number("Into the boiler.", unit="°C")] = 91.0,
    house_efficiency: Annotated[
        float, number("Of the gas boilers that the steam replaces.", unit="%")
    ] = 78.0,
    plot: PlotOption = None,
) -> Sheet:
    """The ledger of losses from waste to steam, the efficiency, and the gas and CO2 saved."""
    from kilnctl import calc

    example = Burnt(
        "meat-remains, as published", calc.WASTES["meat-remains"].with_lhv(_EXAMPLE_DRY_LHV), 60.0
    )
    burnt, bounds = chosen.burnt(example, moisture, lhv), bounds_of(chosen, least_temp_c=least_temp)
    if salt_ratio is None and blow_down is None:
        boiler_loss = calc.Losses.boiler_kw if boiler_loss is None else boiler_loss
    elif boiler_loss is not None:
        raise InputError("Give --boiler-loss, or --salt-ratio and --blow-down, not both.")
    losses = calc.Losses(
        kiln_loss, afterburner_loss, ash_loss, unburnt_loss, co_loss, duct_loss,
        boiler_loss, blow_down or 0.0, salt_ratio or 0.0,
    )  # fmt: skip
    got = calc.recovery(
        burnt.waste, feed, burnt.moisture, o2, losses,
        lhv_mj_kg=lhv, air_temp_c=air_temp, least_temp_c=bounds.least_temp_c,
        stack_temp_c=stack_temp, steam_bar=pressure, feedwater_c=feedwater_temp,
    )  # fmt: skip
    saved = calc.BoilerHouse(house_efficiency).savings(got.useful_heat_kw, got.gas_nm3_h)
    rows = rows_of(got)
    ledger = [row for row in rows if row.key.endswith(("_heat_kw", "_loss_kw"))]
    heat_in, heat_out = ledger[:3], ledger[3:]
    supplied = sum(row.value for row in heat_in)
    lines = [
        [f"{side}: {row.label}", figure(row.value, 1), figure(100 * row.value / supplied, 1)]
        for side, part in (("In", heat_in), ("Lost", heat_out[:-1]), ("Out", heat_out[-1:]))
        for row in part
    ]
    if plot:
        from kilnctl.cli.commands.calc.plots import draw_ledger

        draw_ledger(plot, heat_in, heat_out, f"{feed:g} kg/h of {burnt.name}")
    inputs = [
        *burnt.rows,
        Row(
            "lhv_mj_kg",
            "LHV, as received",
            burnt.waste.lhv(burnt.moisture / 100) if lhv is None else lhv,
            "MJ/kg",
            2,
        ),
        Row("feed_kg_h", "Feed", feed, "kg/h"),
        *air_rows(o2, air_temp, bounds),
        Row("stack_temp_c", "Gas after the boiler", stack_temp, "°C"),
        Row("pressure_bar", "Steam pressure, gauge", pressure, "bar"),
        Row("feedwater_temp_c", "Feedwater", feedwater_temp, "°C"),
        Row("salt_ratio", "Feedwater's salts over the boiler's most", salt_ratio),
        Row("house_efficiency_percent", "Boiler house efficiency", house_efficiency, "%"),
    ]
    results = [*rows[len(ledger) :], *rows_of(saved)]
    return Sheet("Heat recovery", inputs, results, [Grid("Ledger", ["", "kW", "%"], lines)], tabled=ledger)


def payback(
    investment: Annotated[
        float, number("What the plant costs, in any one currency.", unit="SUM")
    ] = 1_500_000,
    tonnes: Annotated[float, number("Waste burnt.", unit="t/year")] = 3960,
    fee: Annotated[float, number("What others charge to take it.", unit="SUM/t")] = 150,
    disposal: Annotated[
        float | None, number("The fees saved, in place of those two.", unit="SUM/year")
    ] = None,
    steam_value: Annotated[float, number("What the steam is worth.", unit="SUM/year")] = 438_000,
    running_cost: Annotated[float, number("With the support gas.", unit="SUM/year")] = 114_500,
) -> Sheet:
    """The years in which a plant pays for itself, undiscounted."""
    from kilnctl import calc
    from kilnctl.combustion.checks import amount, warn
    from kilnctl.combustion.recovery import net_saving

    inputs = [Row("investment", "Investment", investment, "money", 0)]
    if disposal is None:
        amount("tonnes", tonnes, "t/year")
        amount("fee", fee)
        inputs += [Row("waste_t_year", "Waste", tonnes, "t/year"), Row("fee", "Disposal fee", fee, "money/t")]
        disposal = tonnes * fee
    years = calc.payback(investment, disposal, steam_value, running_cost)
    if isinf(years):
        warn("the running cost takes all that the plant saves, so it never pays back.")
    inputs += [
        Row("steam_value", "Value of the steam", steam_value, "money/year", 0),
        Row("running_cost", "Running cost", running_cost, "money/year", 0),
    ]
    results = [
        Row("disposal_saved", "Disposal saved", disposal, "money/year", 0),
        Row("net_saving", "Net saving", net_saving(disposal, steam_value, running_cost), "money/year", 0),
        Row("payback_years", "Payback", years, "years", 2),
    ]
    return Sheet("Payback", inputs, results)


def r1(
    waste_energy: Annotated[
        float | None, number("Ew, over the same period as all others.", unit="GJ")
    ] = None,
    fuel_energy: Annotated[float | None, number("Ef, of the support fuel.", unit="GJ")] = None,
    heat: Annotated[float | None, number("Produced and used.", unit="GJ")] = None,
    electricity: Annotated[float | None, number("Produced.", unit="GJ")] = None,
    boiler_efficiency: Annotated[float | None, number("In place of those two: of Ew + Ef.", unit="%")] = None,
    electric_share: Annotated[float, number("With that, electricity's share of the output.", unit="%")] = 0.0,
    imported_electricity: Annotated[float, number("Bought in.", unit="GJ")] = 0.0,
    imported_other: Annotated[float, number("Such as fuel that raises no steam.", unit="GJ")] = 0.0,
) -> Sheet:
    """The R1 energy efficiency, and whether it earns recovery status.

    The example is a tonne of waste at 4 MJ/kg, with 9.52 GJ of gas and a boiler of 72 %.
    """
    from kilnctl import calc
    from kilnctl.combustion.checks import warn
    from kilnctl.combustion.r1 import THRESHOLD, THRESHOLD_BEFORE_2009, boiler_output

    metered = heat is not None or electricity is not None
    if metered and (boiler_efficiency is not None or electric_share):
        raise InputError(
            "Give --heat and --electricity, or --boiler-efficiency and --electric-share, not both."
        )
    if waste_energy is None:
        if metered:
            raise InputError("--waste-energy: is needed beside --heat or --electricity.")
        waste_energy, fuel_energy = 4.0, 9.52 if fuel_energy is None else fuel_energy
        boiler_efficiency = 72.0 if boiler_efficiency is None else boiler_efficiency
    fuel_energy, heat, electricity = fuel_energy or 0.0, heat or 0.0, electricity or 0.0
    if boiler_efficiency is not None:
        heat, electricity = boiler_output(waste_energy + fuel_energy, boiler_efficiency, electric_share)
    elif not metered:
        raise InputError("Say what the plant produces: --heat and --electricity, or --boiler-efficiency.")
    value = calc.r1(
        waste=waste_energy, fuel=fuel_energy, heat=heat, electricity=electricity,
        imported_electricity=imported_electricity, imported_other=imported_other,
    )  # fmt: skip
    if heat + electricity > waste_energy + fuel_energy + imported_electricity + imported_other:
        warn("the plant gives more energy than it takes. Are all the figures in one unit?")
    inputs = [
        Row("waste_gj", "Waste, Ew", waste_energy, "GJ"),
        Row("fuel_gj", "Support fuel, Ef", fuel_energy, "GJ"),
        Row("boiler_efficiency_percent", "Boiler efficiency", boiler_efficiency, "%"),
        Row("heat_gj", "Heat produced", heat, "GJ"),
        Row("electricity_gj", "Electricity produced", electricity, "GJ"),
        Row("imported_electricity_gj", "Electricity imported", imported_electricity, "GJ"),
        Row("imported_other_gj", "Other energy imported", imported_other, "GJ"),
    ]
    results = [
        Row("r1", "R1", value, "", 3),
        Row("recovery", f"Recovery status, at {THRESHOLD:.2f}", value >= THRESHOLD),
        Row(
            "recovery_before_2009",
            f"For a plant from before 2009, at {THRESHOLD_BEFORE_2009:.2f}",
            value >= THRESHOLD_BEFORE_2009,
        ),
    ]
    return Sheet("R1 energy efficiency", inputs, results)
