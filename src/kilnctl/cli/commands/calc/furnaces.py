"""The topics on the furnace itself: wall, furnace-exit and pre-furnace."""

from dataclasses import replace
from math import isnan
from typing import Annotated, Literal

import typer

from kilnctl.cli.commands.calc.burning import AirTemp
from kilnctl.cli.commands.calc.sheet import Grid, Row, Sheet, figure, rows_of
from kilnctl.cli.commands.calc.topics import PlotOption, number
from kilnctl.cli.commands.calc.wastes import SiteOption, parse_numbers, site_config
from kilnctl.cli.options import SetOption
from kilnctl.vocabulary.errors import InputError


def wall(
    chamber: Annotated[
        Literal["kiln", "afterburner"],
        typer.Option(help="The wall to start from; the reference plant's or the site's."),
    ] = "kiln",
    layer: Annotated[
        list[str] | None, number("Thickness:conductivity, inside first. Repeatable.", unit="m:W/mK")
    ] = None,
    diameter: Annotated[float | None, number("Of a cylinder, inside its layers.", unit="m")] = None,
    length: Annotated[float | None, number("Of a cylinder.", unit="m")] = None,
    area: Annotated[float | None, number("Of a flat wall.", unit="m²")] = None,
    emissivity: Annotated[float | None, number("Of the shell, for convection and radiation.")] = None,
    height: Annotated[float | None, number("Of the shell, likewise.", unit="m")] = None,
    inside_temp: Annotated[float, number("Of the lining's face.", unit="°C")] = 913.5,
    shell_temp: Annotated[float | None, number("Measured, in place of that.", unit="°C")] = None,
    ambient_temp: Annotated[float, number("Around the shell.", unit="°C")] = 25.0,
    temp_error: Annotated[
        float, number("Largest error of the inside or shell temperature.", unit="°C")
    ] = 5.0,
    ambient_error: Annotated[float, number("Largest error of the ambient one.", unit="°C")] = 0.1,
    ash: Annotated[float, number("Hot ash that leaves.", unit="kg/h")] = 70.0,
    ash_temp: Annotated[float, number("At which it leaves.", unit="°C")] = 850.0,
    site: SiteOption = None,
    overrides: SetOption = None,
    plot: PlotOption = None,
) -> Sheet:
    """Heat lost through a wall and with the ash, with its uncertainty."""
    from kilnctl import calc

    form = "THICKNESS:CONDUCTIVITY, as in 0.2:2.07"
    layers = [calc.Layer(*parse_numbers(text, "--layer", form, (2,))) for text in layer or ()]
    start = calc.KILN_WALL if chamber == "kiln" else calc.AFTERBURNER_WALL
    if config := site_config(site, overrides):
        start = config.engineering.walls[chamber]
    if shell_temp is not None and (area is not None or diameter is not None):
        start = replace(start, layers=())  # the shell of another furnace, whose layers are not known
    if area is not None and (diameter is not None or length is not None):
        raise InputError("Give --diameter and --length for a cylinder, or --area for a flat wall, not both.")
    if area is not None:
        start = replace(start, diameter_m=None, length_m=None, area_m2=area)
    built = calc.Wall(
        layers or start.layers,
        start.diameter_m if diameter is None else diameter,
        start.length_m if length is None else length,
        start.area_m2 if diameter is None and length is None else None,
        start.emissivity if emissivity is None else emissivity,
        start.height_m if height is None else height,
    )
    solve, temp = (calc.wall_loss, inside_temp) if shell_temp is None else (calc.shell_loss, shell_temp)
    got = solve(built, temp, ambient_temp)
    spread = calc.uncertainty(
        lambda *temps: solve(built, *temps).loss_kw, (temp, temp_error), (ambient_temp, ambient_error)
    )
    if plot:
        from kilnctl.cli.commands.calc.plots import draw_wall

        draw_wall(plot, built, got)
    inputs = [
        Row("diameter_m", "Diameter, inside", built.diameter_m, "m"),
        Row("length_m", "Length", built.length_m, "m"),
        Row("area_m2", "Area, flat", built.area_m2, "m²"),
        Row("emissivity", "Emissivity", built.emissivity),
        Row("height_m", "Height", built.height_m, "m"),
        Row("inside_temp_c", "Inside temperature", inside_temp if shell_temp is None else None, "°C"),
        Row("shell_temp_c", "Shell temperature", shell_temp, "°C"),
        Row("temp_error_c", "Its largest error", temp_error, "°C"),
        Row("ambient_temp_c", "Ambient temperature", ambient_temp, "°C"),
        Row("ambient_error_c", "Its largest error", ambient_error, "°C"),
        Row("ash_kg_h", "Ash", ash, "kg/h"),
        Row("ash_temp_c", "Ash temperature", ash_temp, "°C"),
    ]
    loss, *others = rows_of(got)
    results = [
        loss,
        Row("loss_uncertainty_kw", "Its standard uncertainty, from the instruments", spread, "kW", 2),
        *others,
        Row("ash_loss_kw", "Heat lost with the ash", calc.ash_loss(ash, ash_temp, ambient_temp), "kW", 2),
    ]
    lines = [
        [str(place + 1), *map(figure, each), *(figure(face, 1) for face in got.faces_c[place : place + 2])]
        for place, each in enumerate(built.layers)
    ]
    grid = Grid("Layers", ["", "m", "W/mK", "inner face, °C", "outer face, °C"], lines)
    more = {"layers": [each._asdict() for each in built.layers], "faces_c": got.faces_c}
    return Sheet("Wall loss", inputs, results, [grid] if lines else [], more)


def furnace_exit(
    adiabatic_temp: Annotated[float, number("Of the flame.", unit="°C")] = 1053.1,
    boltzmann: Annotated[float, number("Bo, at the fouling factor --at-fouling.")] = 19.0708,
    at_fouling: Annotated[float, number("The ξ for which Bo is given.")] = 0.1,
    fouling: Annotated[float | None, number("The wall's ξ, usually 0.1 to 0.4; that one by default.")] = None,
    flame_position: Annotated[float, number("Gurvich's M.")] = 0.59,
    flame_emissivity: Annotated[float, number("a.")] = 0.35,
    measured: Annotated[
        float | None, number("A steady exit temperature: find the ξ that gives it.", unit="°C")
    ] = None,
) -> Sheet:
    """The gas temperature at a furnace's exit by Gurvich, or the fouling that a measured one shows."""
    from kilnctl import calc
    from kilnctl.combustion.checks import warn
    from kilnctl.combustion.furnace import USUAL_FOULING
    from kilnctl.combustion.uncertainty import thermocouple_error

    furnace = calc.Furnace(adiabatic_temp, boltzmann, at_fouling, flame_position, flame_emissivity)
    fouling = at_fouling if fouling is None else fouling
    results = [
        Row("exit_temp_c", "Exit temperature", calc.furnace_exit(furnace, fouling), "°C", 1),
        Row("furnace_emissivity", "Furnace emissivity af", furnace.emissivity(fouling), "", 4),
    ]
    if measured is not None:
        found, error = calc.fouling_factor(furnace, measured), thermocouple_error(measured)
        results.append(Row("fouling_factor", "ξ that gives the measured temperature", found, "", 3))
        if isnan(found):
            hottest, coolest = (calc.furnace_exit(furnace, each) for each in USUAL_FOULING)
            warn(
                f"no ξ from {USUAL_FOULING[0]} to {USUAL_FOULING[1]} gives {measured:g} °C, "
                f"only {coolest:.0f} to {hottest:.0f} °C. Fouling alone does not explain it: "
                "check the adiabatic temperature and Bo."
            )
        else:
            least, most = (calc.fouling_factor(furnace, measured + each, (0, 1)) for each in (error, -error))
            results += [
                Row("thermocouple_error_c", "Error of a type K thermocouple, ±", error, "°C", 1),
                Row("least_fouling_factor", "ξ within that error, from", least, "", 3),
                Row("most_fouling_factor", "ξ within that error, to", most, "", 3),
            ]
    inputs = [
        Row("adiabatic_temp_c", "Adiabatic temperature", adiabatic_temp, "°C"),
        Row("boltzmann", "Boltzmann number Bo", boltzmann),
        Row("at_fouling", "ξ at which Bo is given", at_fouling),
        Row("fouling", "Wall fouling factor ξ", fouling),
        Row("flame_position", "Flame position M", flame_position),
        Row("flame_emissivity", "Flame emissivity a", flame_emissivity),
        Row("measured_c", "Measured exit temperature", measured, "°C"),
    ]
    return Sheet("Furnace exit temperature", inputs, results)


def pre_furnace(
    excess_air: Annotated[float | None, number("The burner's air ratio; 2.3 by default.")] = None,
    outlet_temp: Annotated[float | None, number("Or find the ratio that gives this.", unit="°C")] = None,
    profile: Annotated[str, number("The profile's constants.", unit="A:B:m:n")] = "1.4:0.85:0.45:4",
    air_temp: AirTemp = 25.0,
    lining: Annotated[float, number("What the lining stands; this is fireclay's.", unit="°C")] = 1300.0,
    diameter: Annotated[float, number("Of the chamber.", unit="m")] = 1.0,
    outlet_diameter: Annotated[float, number("Of its opening.", unit="m")] = 0.6,
    length: Annotated[float, number("Of the chamber.", unit="m")] = 1.6,
    plot: PlotOption = None,
) -> Sheet:
    """A gas-fired pre-furnace's temperature profile, and the excess air for an outlet temperature."""
    from contextlib import suppress

    from kilnctl import calc

    shape = calc.Profile(*parse_numbers(profile, "--profile", "A:B:m:n", (4,)))
    if outlet_temp is not None:
        if excess_air is not None:
            raise InputError("Give --excess-air or --outlet-temp, not both.")
        excess_air = calc.excess_air_for(outlet_temp, shape, air_temp_c=air_temp)
    got = calc.pre_furnace(
        2.3 if excess_air is None else excess_air, shape, air_temp_c=air_temp, lining_c=lining
    )
    results = [
        *rows_of(got),
        Row("openness", "Openness K", calc.openness(diameter, outlet_diameter, length), "", 3),
    ]
    with suppress(InputError):  # a lining that stands any flame, or none
        least = calc.excess_air_for(lining, shape, x=shape.peak_x, air_temp_c=air_temp)
        results.append(Row("least_excess_air", "Least excess air that spares the lining", least, "", 2))
    if plot:
        from kilnctl.cli.commands.calc.plots import draw_profile

        draw_profile(plot, shape, got, air_temp, lining)
    inputs = [
        Row("profile", "Profile A:B:m:n", ":".join(map(figure, (shape.a, shape.b, shape.m, shape.n)))),
        Row("outlet_temp_c", "Wanted outlet temperature", outlet_temp, "°C"),
        Row("air_temp_c", "Air temperature", air_temp, "°C"),
        Row("lining_c", "Limit of the lining", lining, "°C"),
        Row("diameter_m", "Diameter", diameter, "m"),
        Row("outlet_diameter_m", "Outlet diameter", outlet_diameter, "m"),
        Row("length_m", "Length", length, "m"),
    ]
    return Sheet("Pre-furnace, on methane", inputs, results)
