"""A period's engineering figures, for reports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kilnctl.config.model import Config
from kilnctl.energy.figures import r1_of, r1_powers
from kilnctl.energy.history import DERIVED, History
from kilnctl.energy.minutes import Series
from kilnctl.historian.store import Store
from kilnctl.plant.figures import FIGURES, ZONES
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Origin
from kilnctl.vocabulary.times import format_time

_LEDGER = [name for name in FIGURES if name.startswith(("heat_from_", "useful_", "loss_"))]


@dataclass(frozen=True)
class Figure:
    name: str
    label: str
    value: float
    unit: str
    decimals: int
    hours: float  # for how much of the period its inputs were known


def period_figures(history: History, config: Config, start: float, end: float) -> list[Figure]:
    """From the recorded figures. One whose inputs were never known is left out."""
    frames = list(history.frames(start, end, list(FIGURES), DERIVED))
    if not frames:
        return []
    hours = np.concatenate([frame.hold_ms for frame in frames]) / 3.6e6
    columns = {name: np.concatenate([frame.values[name] for frame in frames]) for name in FIGURES}
    # Outside the fire some figures are plainly 0. One that is known only there is not known for the period.
    if (burning := columns["heat_from_waste"] != 0).any():
        for name, values in columns.items():
            if not np.isfinite(values[burning]).any():
                columns[name] = np.full(len(values), np.nan)
    return [
        figure for figure in _figures(columns, hours, config) if np.isfinite(figure.value) and figure.hours
    ]


def fuel_name(config: Config) -> str:
    return {"natural-gas": say("Support gas"), "oil": say("Support oil"), "lpg": say("Support LPG")}[
        config.plant.fuel
    ]


def simulated(history: History, start: float, end: float) -> bool:
    return any(
        (frame.origin & Origin.SIMULATED).any()
        for frame in history.frames(start, end, ["flue_enthalpy"], DERIVED)
    )


def _figures(columns: Mapping[str, Series], hours: Series, config: Config) -> Iterator[Figure]:
    def known_hours(values: Series) -> float:
        return float(hours[np.isfinite(values)].sum())

    def total(name: str, label: str, unit: str, decimals: int, values: Series) -> Figure:
        return Figure(name, label, float(np.nansum(values * hours)), unit, decimals, known_hours(values))

    def mean(name: str, label: str, weights: Series | float = 1.0, values: Series | None = None) -> Figure:
        values = columns[name] if values is None else values
        weights = np.where(np.isfinite(values * weights), weights * hours, 0.0)
        value = float(np.nansum(values * weights) / weights.sum()) if weights.sum() > 0 else np.nan
        return Figure(name, label, value, FIGURES[name].unit, FIGURES[name].decimals, known_hours(values))

    def last(name: str, label: str) -> Figure:
        known, definition = columns[name][np.isfinite(columns[name])], FIGURES[name]
        value = float(known[-1]) if len(known) else np.nan
        return Figure(name, label, value, definition.unit, definition.decimals, known_hours(columns[name]))

    yield mean("flue_enthalpy", say("Flue gas enthalpy, mean"))
    yield mean("waste_rate", say("Waste burnt, mean"))
    for name in ("waste_lhv", "waste_moisture"):
        yield mean(name, FIGURES[name].label, columns["waste_rate"])
    for name in _LEDGER:
        yield total(name, FIGURES[name].label, "MWh", 3, columns[name] / 1000)
    supplied = columns["heat_from_waste"] + columns["heat_from_gas"] + columns["heat_from_air"]
    yield mean(
        "efficiency",
        say("Efficiency"),
        supplied,
        100 * columns["useful_heat"] / np.where(supplied, supplied, np.nan),
    )
    yield total("gas_saved", FIGURES["gas_saved"].label, "Nm³", 0, columns["gas_saved"])
    yield total("co2_saved", FIGURES["co2_saved"].label, "t", 2, columns["co2_saved"] / 1000)
    powers = r1_powers(columns, config)
    r1 = float(r1_of((powers @ hours)[:, None], config.plant.size)[0])
    yield Figure("r1_period", say("R1, this period"), r1, "", 3, float(hours[powers.any(axis=0)].sum()))
    yield last("r1", say("R1, year so far"))
    zones = columns["envelope_zone"]
    for zone in np.unique(zones[np.isfinite(zones)]).astype(int):
        inside = np.where(np.isnan(zones), np.nan, zones == zone)
        yield total(f"envelope_zone_{zone}", say("Envelope: {zone}", zone=ZONES[zone]), "h", 1, inside)
    yield mean("feed_headroom", say("More waste that could be burnt, mean"))
    yield last("boiler_fouling", say("Boiler fouling, last steady period"))
    yield last("fouling_factor", say("Furnace wall fouling factor ξ, last steady period"))
    for name in ("hot_shell", "lining_near_limit"):
        yield total(name, FIGURES[name].label, "h", 1, columns[name])


def recorded_part(site: Path, store: Store, start: float | None, end: float | None) -> tuple[float, float]:
    """The period, cut to the record. An open end reaches as far as that does."""
    if (span := store.span()) is None:
        raise InputError(f"{site}: nothing is recorded yet. Run the controller, or import a log.")
    first = span[0] if start is None else max(start, span[0])
    last = span[1] if end is None else min(end, span[1])
    if first >= last:
        raise InputError(f"{site}: has no records then, only from {' to '.join(map(format_time, span))}.")
    return first, last
