"""Recorded rows, which may be uneven and have gaps, boiled down to sums over five-minute slots.

Five minutes divide the 10-minute means and half-hours of every time zone. All that a report says
about samples is worked out from these sums.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kilnctl.compliance.meters import Metered, metered
from kilnctl.compliance.rules import GAS_STATE, HIGHEST_READING, O2_RANGE, normalise
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.sources import Sources
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.columns import (
    Floats,
    Mask,
    burning,
    feeding,
    gated,
    lit_by_feeding,
    meter_steps,
    tells_of_burning,
    with_conditions,
)
from kilnctl.plant.conditions import CONDITIONS, OXYGEN, RESIDENCE, TEMPERATURE
from kilnctl.plant.meters import Dial, Tally
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality

SLOT_S = 300
_SLOT_MS = SLOT_S * 1000
_COARSE_MS = 600_000  # a longer row hides a 10-minute mean
_GOOD, _OVER_RANGE, _MISSING = int(Quality.GOOD), int(Quality.OVER_RANGE), int(Quality.MISSING)
FEED_SIGNALS = ("feeder_running", "feed_rate")
DRAUGHT = "kiln_draught"
_WATCHED = (TEMPERATURE, OXYGEN)  # for standing still; the residence time is worked out from others

Episode = tuple[float, float, float]  # begin, end, and the least value in it


@dataclass
class Digest:
    """Columns are named `WHAT.OF`. Those of `least` hold readings; all others add up."""

    start: int
    slots: int
    burning: bool = False  # at the end of what has been taken in
    inherited: bool | None = None  # what `burning` was before, if the sums depend on that
    columns: dict[str, Floats] = field(default_factory=dict)
    episodes: dict[str, list[Episode]] = field(default_factory=dict)
    meters: dict[str, Metered] = field(default_factory=dict)  # of a piece: counted when it is absorbed
    tallies: dict[str, Tally] = field(default_factory=dict)  # at the end of what has been absorbed

    def __getitem__(self, name: str) -> Floats:
        if name not in self.columns:
            return np.full(self.slots, np.nan if name.startswith("least.") else 0.0)
        return self.columns[name]

    def put(self, name: str, where: Any, values: Floats) -> None:
        column = self.columns[name] = self[name]
        column[where] = (
            np.fmin(column[where], values) if name.startswith("least.") else column[where] + values
        )

    def note(self, name: str, episodes: Iterable[Episode]) -> None:
        """Adds episodes, joining those that touch."""
        known = self.episodes.setdefault(name, [])
        for begin, end, least in episodes:
            if known and begin <= known[-1][1]:
                known[-1] = (known[-1][0], max(end, known[-1][1]), min(least, known[-1][2]))
            else:
                known.append((begin, end, least))

    def absorb(self, later: "Digest") -> None:
        at = (later.start - self.start) // SLOT_S
        for name, values in later.columns.items():
            self.put(name, slice(at, at + later.slots), values)
        for name, episodes in later.episodes.items():
            self.note(name, episodes)
        for name, meter in later.meters.items():
            readings, times = map(np.array, meter.opening)
            tally = self.tallies.setdefault(name, Tally(readings[0], times[0]))
            self.add_at(f"used.{name}", times, np.nan_to_num(meter_steps(meter.dial, tally, readings, times)))
            self.tallies[name] = replace(meter.closing or tally)
        self.burning = later.burning

    def add_at(self, name: str, times: Floats, amounts: Floats | None = None) -> None:
        """Adds each amount, or 1, to the slot of its time. The times are in order."""
        first, last = (int(each - self.start) // SLOT_S for each in (times[0], times[-1]))
        reached = np.arange(max(first, 0), min(last + 1, self.slots) + 1)  # a year's others are not searched
        edges = np.searchsorted(times, self.start + reached * SLOT_S)
        (held,) = np.nonzero(counts := np.diff(edges))
        sums = counts[held] if amounts is None else np.add.reduceat(amounts, edges[held])
        self.put(name, reached[held], sums)

    def counted(self, meter: str, start: int, end: int) -> float | None:
        """None if it was not read. What it counted across a gap falls to where the record resumes."""
        read, used = (self.between(f"{each}.{meter}", start, end) for each in ("read", "used"))
        return round(float(used.sum()), 6) if read.any() else None

    def sums(self, name: str, start: int, end: int, each_s: int) -> Floats:
        """The column's sum in each `each_s` seconds from `start` to `end`."""
        sums: Floats = self.between(name, start, end).reshape(-1, each_s // SLOT_S).sum(axis=1)
        return sums

    def between(self, name: str, start: int, end: int) -> Floats:
        return self[name][(start - self.start) // SLOT_S : (end - self.start) // SLOT_S]

    def spread(self, name: str, spans: Sequence[tuple[float, float]], sign: int = 1) -> None:
        """Adds the seconds of spans that do not overlap, each to the slots it lies in."""
        if spans:
            begins, ends = np.round(np.array(sorted(spans)).T * 1000) - self.start * 1000
            passed = np.concatenate([[0], np.cumsum(ends - begins)])
            edges = np.arange(self.slots + 1) * _SLOT_MS
            begun = np.searchsorted(begins, edges)
            before = passed[begun] - np.where(begun > 0, np.maximum(ends[begun - 1] - edges, 0), 0)
            self.put(name, slice(None), sign * np.diff(before) / 1000)


def signals_read(settings: Settings, imported: bool = False) -> list[str]:
    """Imported rows need more: they may have only the sensors, and their status contacts still count."""
    sources, gases = settings.sources, [f"stack_{name}" for name in ("o2", *settings.pollutants)]
    at_stack = any(each.conditions == "stack" for each in settings.rules.analysers.values())
    state = GAS_STATE if at_stack else GAS_STATE[:1]
    others = [
        *(each.signal for each in CONDITIONS),
        *settings.cleaning_contacts,
        sources.flow,
        *sources.meters,
    ]
    names = [
        "waste_burning",
        *gases,
        *state,
        *others,
        *settings.chamber.probes,
        *settings.chamber.conversions_need,
    ]
    names += [*FEED_SIGNALS] * settings.rules.feeding_stops + [DRAUGHT] * settings.rules.returns
    if imported:
        names += [*TEMPERATURE.sensors, *RESIDENCE.sensors, *FEED_SIGNALS]
        names += sources.contacts(names)
    return list(dict.fromkeys(names))


def as_if_live(frames: Iterable[Frame], sources: Sources) -> Iterator[Frame]:
    """Imported rows as the controller would have recorded them. The frames are in order."""
    until = 0.0
    for frame in frames:
        lit, until = lit_by_feeding(
            gated(frame, sources.gates), sources.least_feed, sources.burn_out_s, until
        )
        yield lit


def take_in(digest: Digest, frames: Iterable[Frame], start: float, end: float, settings: Settings) -> None:
    """Adds the frames, which lie between `start` and `end`. What they leave uncovered there is a gap."""
    covered = start_ms = round(start * 1000)
    digest.inherited, frames = digest.burning, list(frames)
    for frame in frames:
        if not len(frame.time_ms):
            continue
        if covered == start_ms == frame.time_ms[0] and tells_of_burning(frame)[0]:
            digest.inherited = None
        states = np.concatenate([[digest.burning], burning(frame, digest.burning)])
        reach = np.maximum.accumulate(np.concatenate([[covered], frame.time_ms + frame.hold_ms]))
        (after_gap,) = np.nonzero(frame.time_ms > reach[:-1])
        _bridge(
            digest, reach[after_gap].tolist(), frame.time_ms[after_gap].tolist(), states[after_gap].tolist()
        )
        digest.burning, covered = bool(states[-1]), int(reach[-1])
        _Rows(digest, with_conditions(settings.chamber, frame), states[1:]).take_in(settings)
    if covered < round(end * 1000):
        _bridge(digest, [covered], [round(end * 1000)], [digest.burning])
    if frames:
        times = np.concatenate([frame.time_ms for frame in frames]) / 1000
        for name, dial in settings.sources.meters.items():
            _take_in_meter(digest, frames, times, name, dial)


def _take_in_meter(digest: Digest, frames: Sequence[Frame], times: Floats, name: str, dial: Dial) -> None:
    good = np.concatenate([frame.qualities[name] for frame in frames]) == _GOOD
    if good.any():
        readings = np.concatenate([frame.values[name] for frame in frames])
        if not good.all():
            readings, times = readings[good], times[good]
        digest.meters[name], steps = metered(dial, readings, times)
        digest.add_at(f"used.{name}", times, steps)
        digest.add_at(f"read.{name}", times)


def _bridge(digest: Digest, begins_ms: list[int], ends_ms: list[int], lit: list[bool]) -> None:
    gaps = [(begin / 1000, end / 1000) for begin, end in zip(begins_ms, ends_ms, strict=True)]
    digest.note("gap", ((*gap, 0.0) for gap in gaps))
    digest.spread("gap", gaps)
    digest.spread("bridged", [gap for gap, on in zip(gaps, lit, strict=True) if on])


class _Rows:
    """One frame, with its rows cut at the slots' borders."""

    def __init__(self, digest: Digest, frame: Frame, on: Mask) -> None:
        self._digest, self._frame = digest, frame
        begins = frame.time_ms - digest.start * 1000
        ends = begins + frame.hold_ms
        slots = begins // _SLOT_MS
        self._source: Any = slice(None)
        if (more := np.maximum(ends - 1, begins) // _SLOT_MS - slots).any():
            source = np.repeat(np.arange(len(begins)), more + 1)
            slots = slots[source] + np.arange(len(source)) - (np.cumsum(more + 1) - more - 1)[source]
            order = np.argsort(slots, kind="stable")
            self._source, slots = source[order], slots[order]
            begins = np.maximum(begins[self._source], slots * _SLOT_MS)
            ends = np.minimum(ends[self._source], (slots + 1) * _SLOT_MS)
        self._begins, self._ends, self._on = begins, ends, on[self._source]
        self._firsts = np.concatenate([[0], np.nonzero(slots[1:] != slots[:-1])[0] + 1])
        self._slots = slots[self._firsts]
        holds = ends - begins
        self._seconds = None if (holds == 1000).all() else holds / 1000
        self._whole = np.add.reduceat(holds, self._firsts) / 1000

    def take_in(self, settings: Settings) -> None:
        on, origin = self._on, self._frame.origin[self._source]
        self._time("burning", on)
        self._episodes("burning", on)
        imported = origin & int(Origin.IMPORTED) != 0
        self._time("imported", imported)
        self._time("coarse", imported & on & (self._frame.hold_ms > _COARSE_MS)[self._source])
        self._time("simulated", origin & int(Origin.SIMULATED) != 0)
        contacts = [self._closed(name) for name in settings.cleaning_contacts]
        self._time("cleaning_out", on & np.any(contacts, axis=0))
        self._time("bypass", on & contacts[0])
        self._episodes("bypass", contacts[0])
        for name in settings.cleaning_contacts:
            quality = self._column(name)[1]
            self._time(f"present.{name}", quality != _MISSING)
            self._time(f"good.{name}", on & (quality == _GOOD))
        sampled = ~contacts[0]  # the gas passes the analysers
        for name in ("o2", *settings.pollutants):
            self._gas(name, settings, sampled)
        flow, h2o = self._good(settings.sources.flow), self._good("stack_h2o")
        flows, moist = sampled & (flow >= settings.chamber.least_flow), sampled & (h2o >= 0) & (h2o < 100)
        self._moves("wet_flow", flow, self._mean("wet_flow", flow, flows))
        self._moves("h2o", h2o, self._mean("h2o", h2o, moist))
        self._mean("flow", flow * (1 - h2o / 100), flows & moist)
        unmet = np.zeros(len(on), bool)
        for condition, least in zip(CONDITIONS, settings.minima, strict=True):
            values = self._good(condition.signal)
            unmet |= values < least
            values = values if on.all() else np.where(on, values, np.nan)
            good = self._mean(condition.signal, values)
            if condition in _WATCHED:
                self._moves(condition.signal, values, good)
            self._time(f"present.{condition.signal}", self._column(condition.signal)[1] != _MISSING)
            self._digest.put(f"least.{condition.signal}", self._slots, np.fmin.reduceat(values, self._firsts))
            self._episodes(f"below.{condition.signal}", values < least, values)
        if settings.rules.returns:
            self._mean(DRAUGHT, self._good(DRAUGHT))
        if settings.rules.feeding_stops:
            running, rate = map(self._good, FEED_SIGNALS)
            self._time("fed", (np.abs(running) > 0) | (rate > settings.sources.least_feed))
            self._time("feed_known", np.isfinite(running) | np.isfinite(rate))
        self._time("charging_watched", ~imported)
        if THERMOCOUPLES[0] in self._frame.values and "feeder_running" in self._frame.values:
            held = np.sum([self._column(name)[1] != _MISSING for name in THERMOCOUPLES], axis=0)
            self._time(
                "fewer_thermocouples", imported & on & (held > 0) & (held < settings.sources.thermocouples)
            )
            self._time("logged_unlit", imported & ~on)
            told = np.any([self._column(name)[1] == _GOOD for name in FEED_SIGNALS], axis=0)
            self._time("charging_watched", imported & told)
            self._episodes(
                "fed_unmet", unmet & feeding(self._frame, settings.sources.least_feed)[self._source]
            )

    def _gas(self, name: str, settings: Settings, sampled: Mask) -> None:
        readings, quality = self._column(f"stack_{name}")
        values = readings
        self._time(f"present.{name}", quality != _MISSING)
        if (over := quality == _OVER_RANGE).any():
            values = np.minimum(values, HIGHEST_READING)
        if analyser := settings.rules.analysers.get(name):
            with np.errstate(divide="ignore", invalid="ignore"):
                state = [self._good(each) if each in self._frame.values else np.nan for each in GAS_STATE]
                values = normalise(values, analyser, *state)
        if name == "o2":
            plausible = (values >= O2_RANGE[0]) & (values <= O2_RANGE[1])
            good = self._mean(name, values, sampled & (quality == _GOOD) & plausible)
        else:
            good = self._mean(name, values, sampled & (quality <= _OVER_RANGE))
            self._time(f"over_range.{name}", good & over)
            if not sampled.all():
                self._mean(f"bypassed.{name}", values, ~sampled & (quality <= _OVER_RANGE))
            if (abnormal := settings.rules.abnormal).left_out:
                for_it = [self._closed(each) for each in abnormal.contacts_of(name)]
                if for_it and (out := self._on & np.any(for_it, axis=0)).any():
                    self._time(f"failed.{name}", out)
                    self._mean(f"failed.{name}", values, good & out)
            self._time(f"zero.{name}", good & (readings <= 0))
        self._moves(name, readings, good)

    def _moves(self, name: str, readings: Floats, good: Mask) -> None:
        """Marks the slots in which a good reading differs from the good one before."""
        if good.any():
            rows: Any = slice(None) if good.all() else np.flatnonzero(good)
            own, moved = readings[rows], np.zeros(len(good), bool)
            moved[rows] = np.concatenate([[False], own[1:] != own[:-1]])
            self._digest.put(f"moved.{name}", self._slots, np.logical_or.reduceat(moved, self._firsts) * 1.0)

    def _column(self, name: str) -> tuple[Floats, NDArray[np.uint8]]:
        return self._frame.values[name][self._source], self._frame.qualities[name][self._source]

    def _closed(self, contact: str) -> Mask:
        values, quality = self._column(contact)
        closed: Mask = (values != 0) & (quality == _GOOD)
        return closed

    def _good(self, name: str) -> Floats:
        values, quality = self._column(name)
        good: Floats = np.where(quality == _GOOD, values, np.nan) if quality.any() else values
        return good

    def _sum(self, values: Any) -> Floats:
        weighted = values if self._seconds is None else values * self._seconds
        sums: Floats = np.add.reduceat(weighted, self._firsts, dtype=np.float64)
        return sums

    def _time(self, name: str, mask: Mask) -> None:
        if mask.any():
            self._digest.put(name, self._slots, self._whole if mask.all() else self._sum(mask))

    def _mean(self, name: str, values: Floats, usable: Mask | None = None) -> Mask:
        good: Mask = self._on & np.isfinite(values)
        if usable is not None:
            good &= usable
        if good.any():
            self._time(f"good.{name}", good)
            total = self._sum(values if good.all() else np.where(good, values, 0))
            self._digest.put(f"total.{name}", self._slots, total)
        return good

    def _episodes(self, name: str, mask: Mask, values: Floats | None = None) -> None:
        (rows,) = np.nonzero(mask)
        if len(rows):
            begins, ends = self._begins[rows], self._ends[rows]
            firsts = np.concatenate([[0], np.nonzero(begins[1:] > ends[:-1])[0] + 1])
            least = np.zeros(len(firsts)) if values is None else np.minimum.reduceat(values[rows], firsts)
            times = np.array([begins[firsts], np.maximum.reduceat(ends, firsts)]) / 1000 + self._digest.start
            self._digest.note(name, zip(times[0].tolist(), times[1].tolist(), least.tolist(), strict=True))
