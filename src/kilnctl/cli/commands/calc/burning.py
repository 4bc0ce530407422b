"""The topics on burning a waste: fuel, balance, envelope and limit."""

from dataclasses import asdict, replace
from math import isnan
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kilnctl.cli.commands.calc.sheet import Grid, Row, Sheet, figure, rows_of
from kilnctl.cli.commands.calc.topics import PlotOption, number
from kilnctl.cli.commands.calc.wastes import Chosen, parse_numbers
from kilnctl.vocabulary.errors import InputError

if TYPE_CHECKING:
    from kilnctl.combustion.envelope import Bounds

Moisture = Annotated[float | None, number("As received; the waste's usual by default.", unit="%")]
Feed = Annotated[float, number("Waste as received.", unit="kg/h")]
Oxygen = Annotated[float, number("Dry, in the waste's own flue gas.", unit="%")]
Lhv = Annotated[float | None, number("As received, in place of Dulong's.", unit="MJ/kg")]
AirTemp = Annotated[float, number("Of the combustion air.", unit="°C")]
Volume = Annotated[float | None, number("Of the afterburner; 8.4, or the site's.", unit="m³")]
LeastTemp = Annotated[float | None, number("To be held; 850, or the site's.", unit="°C")]


def bounds_of(chosen: Chosen, **given: float | None) -> "Bounds":
    return replace(chosen.bounds, **{name: value for name, value in given.items() if value is not None})


def air_rows(o2: Any, air_temp: float, bounds: "Bounds") -> list[Row]:
    return [
        Row("o2_percent", "O2", o2, "% dry"),
        Row("air_temp_c", "Air temperature", air_temp, "°C"),
        Row("least_temp_c", "Temperature to be held", bounds.least_temp_c, "°C"),
    ]


def fuel(
    chosen: Chosen,
    moisture: Moisture = None,
    o2: Oxygen = 8.0,
    lhv: Lhv = None,
    hhv: Annotated[float | None, number("Or the HHV as received.", unit="MJ/kg")] = None,
) -> Sheet:
    """Heating values, analysis, air and flue gas of a waste or a blend."""
    from kilnctl import calc

    if lhv is not None and hhv is not None:
        raise InputError("Give --lhv or --hhv, not both.")
    burnt = chosen.burnt("pork-bones", moisture, lhv if hhv is None else hhv)
    if hhv is not None:
        lhv = hhv - burnt.waste.latent_heat(burnt.moisture / 100)
    got = calc.fuel(burnt.waste, burnt.moisture, o2, lhv_mj_kg=lhv)
    shares = [
        [name.capitalize(), *(figure(basis.get(name, ""), 2) for basis in got.analysis.values())]
        for name in got.analysis["as-received"]
    ]
    grid = Grid("Analysis, % by mass", ["", "as received", "dry", "dry, ash-free"], shares)
    inputs = [*burnt.rows, Row("o2_percent", "O2", o2, "% dry")]
    return Sheet("Fuel", inputs, rows_of(got), [grid], {"analysis_percent": got.analysis})


def balance(
    chosen: Chosen,
    feed: Feed = 700.0,
    moisture: Moisture = None,
    o2: Oxygen = 8.0,
    loss: Annotated[float, number("Through the walls and with the ash.", unit="kW")] = 120.8,
    lhv: Lhv = None,
    air_temp: AirTemp = 25.0,
    volume: Volume = None,
    least_temp: LeastTemp = None,
) -> Sheet:
    """Flue gas temperature, enthalpy and residence time, and the support gas needed."""
    from kilnctl import calc
    from kilnctl.cli.commands.calc.zones import zone_words

    burnt, bounds = (
        chosen.burnt("pork-bones", moisture, lhv),
        bounds_of(chosen, volume_m3=volume, least_temp_c=least_temp),
    )
    got = calc.balance(
        burnt.waste, feed, burnt.moisture, o2, loss,
        lhv_mj_kg=lhv, air_temp_c=air_temp, volume_m3=bounds.volume_m3, least_temp_c=bounds.least_temp_c,
    )  # fmt: skip
    zone = int(bounds.zone(got.flue_temp_c, got.residence_s, got.flue_enthalpy_kw, got.gas_nm3_h > 0))
    inputs = [
        *burnt.rows,
        Row("feed_kg_h", "Feed", feed, "kg/h"),
        *air_rows(o2, air_temp, bounds),
        Row("loss_kw", "Loss", loss, "kW"),
        Row("volume_m3", "Afterburner volume", bounds.volume_m3, "m³"),
    ]
    return Sheet("Heat balance", inputs, [*rows_of(got), Row("zone", "Zone", zone_words(bounds)[zone])])


def _axis(text: str, option: str) -> Any:
    import numpy as np

    from kilnctl.combustion.envelope import MOST_CASES

    low, *rest = parse_numbers(text, option, "a number or LOW:HIGH:STEP", (1, 3))
    high, step = rest or (low, 1.0)
    if high < low or step <= 0:
        raise InputError(f"{option} {text[:60]}: HIGH is at least LOW, and STEP is above zero.")
    if (high - low) / step > MOST_CASES:
        raise InputError(f"{option} {text[:60]}: is over {MOST_CASES:,} values. Take a larger step.")
    return (low + step * np.arange(int((high - low) / step + 1e-9) + 1)).round(9)


def envelope(
    chosen: Chosen,
    feed: Annotated[
        str, number("kg/h. Each axis is one number or a range.", unit="LOW:HIGH:STEP")
    ] = "100:1000:10",
    moisture: Annotated[str, number("Per cent.", unit="LOW:HIGH:STEP")] = "0:70:1",
    o2: Annotated[str, number("Per cent, dry.", unit="LOW:HIGH:STEP")] = "8",
    loss: Annotated[str, number("kW.", unit="LOW:HIGH:STEP")] = "120.8",
    air_temp: AirTemp = 25.0,
    volume: Volume = None,
    least_temp: LeastTemp = None,
    least_enthalpy: Annotated[float | None, number("For the steam; 800, or the site's.", unit="kW")] = None,
    evaporation: Annotated[bool, typer.Option(help="Take the water's evaporation off the LHV.")] = True,
    plot: PlotOption = None,
) -> Sheet:
    """The balance over a grid: zones, largest feed and enthalpy fits."""
    from kilnctl import calc
    from kilnctl.cli.commands.calc import zones

    burnt = chosen.burnt("pork-bones")
    bounds = bounds_of(chosen, volume_m3=volume, least_temp_c=least_temp, least_enthalpy_kw=least_enthalpy)
    axes = _axis(feed, "--feed"), _axis(moisture, "--moisture"), _axis(o2, "--o2"), _axis(loss, "--loss")
    grid = calc.envelope(burnt.waste, *axes, air_temp_c=air_temp, bounds=bounds, evaporation=evaporation)
    middle_o2, middle_loss = zones.middle(axes[2]), zones.middle(axes[3])
    largest = calc.largest_feed(
        burnt.waste,
        axes[1],
        middle_o2,
        middle_loss,
        air_temp_c=air_temp,
        bounds=bounds,
        evaporation=evaporation,
    )
    fits = {
        "all": grid.fit("feed_kg_h"),
        "without_gas": grid.fit("feed_kg_h", "moisture_percent", gas=False),
        "with_gas": grid.fit("feed_kg_h", "moisture_percent", "o2_percent", gas=True),
    }
    if plot:
        from kilnctl.cli.commands.calc.plots import draw_envelope

        draw_envelope(plot, grid, burnt.name)
    inputs = [
        burnt.rows[0],
        Row("dry_lhv_mj_kg", "LHV, dry", burnt.waste.lhv(0.0), "MJ/kg", 2),
        Row("feed_kg_h", "Feed", feed, "kg/h"),
        Row("moisture_percent", "Moisture", moisture, "%"),
        *air_rows(o2, air_temp, bounds),
        Row("loss_kw", "Loss", loss, "kW"),
        Row("volume_m3", "Afterburner volume", bounds.volume_m3, "m³"),
    ]
    most = {
        "o2_percent": middle_o2,
        "loss_kw": middle_loss,
        "moisture_percent": axes[1],
        "feed_kg_h": largest,
    }
    more = {"fits": {name: fit and asdict(fit) for name, fit in fits.items()}, "largest_feed": most}
    grids = [zones.zone_counts(grid), zones.zone_map(grid, largest), zones.fit_table(fits)]
    return Sheet(
        "Operating envelope",
        inputs,
        [Row("cases", "Cases", grid.zones.size)],
        grids,
        more | zones.document(grid),
    )


def limit(
    chosen: Chosen,
    moisture: Moisture = None,
    o2: Oxygen = 11.0,
    air_temp: AirTemp = 25.0,
    heat_loss: Annotated[float, number("Of the heat released, through the walls.", unit="%")] = 0.0,
    ash_loss: Annotated[
        float, number("For each kg of ash: its heat and unburnt carbon.", unit="MJ/kg")
    ] = 5.6,
    least_temp: LeastTemp = None,
    plot: PlotOption = None,
) -> Sheet:
    """The poorest waste that reaches 850 °C unaided, and the gas needed below that."""
    from functools import partial

    from kilnctl import calc
    from kilnctl.combustion.checks import warn

    burnt, bounds = chosen.burnt("municipal", moisture), bounds_of(chosen, least_temp_c=least_temp)
    solve = partial(
        calc.limit, burnt.waste, burnt.moisture, o2, air_temp_c=air_temp,
        loss_percent=heat_loss, ash_loss_mj_kg=ash_loss, least_temp_c=bounds.least_temp_c,
    )  # fmt: skip
    got = solve()
    if isnan(got.flame_temp_c):
        warn("this waste gives less heat than its water and ash take, so it has no flame.")
    if isnan(got.least_lhv_mj_kg):
        warn(f"at this moisture the waste stays under {bounds.least_temp_c:g} °C even without ash.")
    if plot:
        from kilnctl.cli.commands.calc.plots import draw_limit

        draw_limit(
            plot,
            solve,
            bounds.least_temp_c,
            f"{burnt.name}, {burnt.moisture:g} % moisture, air {air_temp:g} °C",
        )
    inputs = [
        *burnt.rows,
        *air_rows(o2, air_temp, bounds),
        Row("heat_loss_percent", "Heat lost through the walls", heat_loss, "%"),
        Row("ash_loss_mj_kg", "Heat lost with the ash", ash_loss, "MJ/kg of ash"),
    ]
    return Sheet("Limit of combustibility", inputs, rows_of(got))
