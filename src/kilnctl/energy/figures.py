"""All the figures of a stretch of minutes, each with its quality."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from kilnctl.combustion.r1 import r1
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.model import Config
from kilnctl.config.plant import SMALL
from kilnctl.energy import measured as sources
from kilnctl.energy.condition import heat_transfer, overheating, place_in_envelope
from kilnctl.energy.history import DERIVED, RECORDED, History
from kilnctl.energy.ledger import ledger
from kilnctl.energy.minutes import MINUTE_MS, Minutes, Series
from kilnctl.plant.afterburner import Chamber
from kilnctl.plant.figures import FIGURES
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Quality

LOOK_BACK = 310  # minutes: no figure depends on an older record, except through `Carried`
_CLEAN_MINUTES = 120
_LEAST_WASTE_KWH = 500.0  # before R1 means anything on the reference plant

_BALANCE = (*sources.FLUE, *sources.GAS, *sources.AIR, *sources.WALLS)
_NEEDS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("flue_enthalpy",): sources.FLUE,
    ("waste_rate",): sources.FEED,
    ("waste_lhv", "waste_moisture", "feed_headroom"): (*_BALANCE, *sources.FEED),
    ("heat_from_waste",): _BALANCE,
    ("heat_from_gas",): sources.GAS,
    ("heat_from_air",): (*sources.FLUE, *sources.AIR),
    ("useful_heat", "loss_vent"): (*sources.STEAM, *sources.HOT_WATER),
    ("loss_walls", "loss_lining"): (*sources.WALLS, "afterburner_temp"),
    ("loss_ash",): (*sources.FEED, "kiln_temp"),
    ("loss_co",): (*sources.FLUE, "stack_co", "stack_o2"),
    ("loss_stack", "boiler_conductance", "boiler_fouling", "fouling_factor"): (
        *sources.FLUE,
        *sources.BOILER,
    ),
    ("loss_other",): (*_BALANCE, *sources.BOILER, *sources.STEAM),
    ("efficiency", "r1"): (*_BALANCE, *sources.STEAM),
    ("gas_saved", "co2_saved"): (*sources.STEAM, *sources.GAS),
    ("electricity_used",): ("electricity_meter",),
    ("envelope_zone",): (*sources.FLUE, *sources.GAS),
    ("hot_shell",): ("kiln_shell_temp", "afterburner_shell_temp"),
    ("lining_near_limit",): ("kiln_lining_temp", "kiln_temp", "afterburner_temp"),
}


@dataclass(frozen=True)
class Carried:
    """What one stretch hands to the next."""

    year: int = 0
    year_kwh: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # in the order of `r1_powers`
    clean_minutes: int = 0
    clean_sum: float = 0.0  # of the boiler's conductance in those minutes


def r1_powers(figures: Mapping[str, Series], config: Config) -> Series:
    """Rows of kW from waste, from gas, as steam and as electricity; all 0 in a minute that lacks one."""
    metered = figures["electricity_used"]
    electricity = np.where(np.isnan(metered), config.engineering.electricity, metered)
    powers = np.array(
        [figures["heat_from_waste"], figures["heat_from_gas"], figures["useful_heat"], electricity]
    )
    return np.where(np.isfinite(powers).all(axis=0), powers, 0.0)


def r1_of(kwh: Series, size: float = 1.0) -> Series:
    """For each column of energies, ordered as `r1_powers` gives them."""
    found, enough = np.full(kwh.shape[1], np.nan), kwh[0] >= _LEAST_WASTE_KWH * size
    if enough.any():
        waste, gas, heat, electricity = kwh[:, enough]
        found[enough] = r1(waste=waste, fuel=gas, heat=heat, imported_electricity=electricity)
    return found


def _frames(
    history: History, config: Config, chambers: Sequence[tuple[float, Chamber]], end: float
) -> Iterator[Frame]:
    for (begin, chamber), (finish, _) in pairwise([*chambers, (end, config.chamber)]):
        names = sources.read_with([*sources.sensors(config), *chamber.conversions_need], config)
        yield from sources.as_judged(history.frames(begin, finish, names, RECORDED), config, chamber)


def derive(
    history: History, config: Config, first: int, last: int, before: Carried, timeline: Timeline | None = None
) -> tuple[Frame, Carried]:
    """A row for each recorded minute from `first` up to `last`. A figure never yet known has no column.

    `timeline` says which instruments made the record. Without it they are those of `config`.
    """
    names, start = sources.sensors(config), first - LOOK_BACK
    timeline = timeline or Timeline([], Settings.of(config))
    frames = _frames(history, config, timeline.chambers(config.chamber, start * 60, last * 60), last * 60)
    minutes = Minutes(frames, names, sources.dials(config), start, last)
    now = sources.measured(minutes, config)
    figures, gas = ledger(minutes, now, config)
    figures |= place_in_envelope(minutes, now, config, figures)
    figures |= heat_transfer(minutes, now, config, gas, figures["flue_enthalpy"])
    figures |= overheating(minutes, now, config)

    rows = LOOK_BACK + np.flatnonzero(minutes.recorded[LOOK_BACK:])
    figures = {name: values[rows] for name, values in figures.items()}
    time_ms = (start + rows) * MINUTE_MS
    figures["r1"], year, year_kwh = _r1_so_far(figures, time_ms / 1000, config, before)
    figures["boiler_fouling"], clean_minutes, clean_sum = _fouling(
        figures["boiler_conductance"], config, before
    )

    values, qualities, usual = {}, {}, {"flue_enthalpy", *history.signals(DERIVED)}
    finer = 3 if config.plant.size < SMALL else 1
    for group, needs in _NEEDS.items():
        fault = np.min([minutes.faults[name][rows] for name in needs], axis=0)  # MISSING is the largest
        for name in group:
            known = np.isfinite(figures[name])
            if known.any() or name in usual:
                values[name] = np.where(known, figures[name].round(FIGURES[name].decimals + finer), np.nan)
                qualities[name] = np.where(known, np.uint8(Quality.GOOD), fault)
    frame = Frame(time_ms, np.full(len(rows), MINUTE_MS), minutes.origin[rows], values, qualities)
    return frame, Carried(year, year_kwh, clean_minutes, clean_sum)


def _r1_so_far(
    figures: Mapping[str, Series], times: Series, config: Config, before: Carried
) -> tuple[Series, int, tuple[float, ...]]:
    """The year is the calendar's, in the site's time zone."""
    if not len(times):
        return times, before.year, before.year_kwh
    zone = config.site.zone
    year = datetime.fromtimestamp(times[-1], zone).year
    new = int(np.searchsorted(times, datetime(year, 1, 1, tzinfo=zone).timestamp()))
    powers = r1_powers(figures, config)
    sums = np.hstack(
        [
            np.cumsum(part, axis=1) / 60 + np.array(before.year_kwh)[:, None] * (before.year == its_year)
            for its_year, part in ((year - 1, powers[:, :new]), (year, powers[:, new:]))
        ]
    )
    return (
        np.where(powers.any(axis=0), r1_of(sums, config.plant.size), np.nan),
        year,
        tuple(sums[:, -1].tolist()),
    )


def _fouling(conductance: Series, config: Config, before: Carried) -> tuple[Series, int, float]:
    known = np.isfinite(conductance)
    early = known & (before.clean_minutes + np.cumsum(known) <= _CLEAN_MINUTES)
    sums = before.clean_sum + np.cumsum(np.where(early, conductance, 0.0))
    clean = config.engineering.boiler.clean_conductance or sums / np.maximum(
        before.clean_minutes + np.cumsum(early), 1
    )
    totals = before.clean_minutes + int(early.sum()), before.clean_sum + float(conductance[early].sum())
    return 100 * (clean / conductance - 1), *totals
