"""The rules of `afterburner`, `conversions`, `burning` and `meters` for columns of history. NaN is unknown.

A year of seconds is too long for the plain forms. This module needs numpy, so the control process never
imports it. A property test holds each function equal to its plain form.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kilnctl.plant.afterburner import Chamber, deciding_rank
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.conditions import OXYGEN, RESIDENCE, TEMPERATURE
from kilnctl.plant.conversions import KELVIN, Conversion
from kilnctl.plant.meters import Dial, Tally
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
_GOOD, _BAD, _MISSING = np.uint8(Quality.GOOD), np.uint8(Quality.BAD), np.uint8(Quality.MISSING)


def gated(frame: Frame, gates: Sequence[tuple[str, str, int]]) -> Frame:
    """Imported rows with their status contacts applied, as the controller applies them to its own.

    Each gate is a signal, a contact, and the signal's quality while that is on. An unknown contact makes it
    bad. One that a log does not hold was not fitted.
    """
    if not (imported := frame.origin & int(Origin.IMPORTED) != 0).any():
        return frame
    values, qualities = dict(frame.values), dict(frame.qualities)
    for name, contact, quality in gates:
        if name in values and contact in values:
            state = _good(frame, contact)
            hit = imported & _holds(frame, [contact]) & (state != 0) & (qualities[name] <= Quality.OVER_RANGE)
            if hit.any():
                values[name] = np.where(hit, np.nan, values[name])
                marks = np.where(np.isnan(state), _BAD, np.uint8(quality))
                qualities[name] = np.where(hit, marks, qualities[name])
    return replace(frame, values=values, qualities=qualities)


def feeding(frame: Frame, least_feed: float) -> Mask:
    """The imported rows that show waste going in."""
    fed = (np.abs(_good(frame, "feeder_running")) > 0) | (_good(frame, "feed_rate") > least_feed)
    found: Mask = fed & (frame.origin & int(Origin.IMPORTED) != 0)
    return found


def lit_by_feeding(frame: Frame, least_feed: float, burn_out_s: float, until: float) -> tuple[Frame, float]:
    """The frame with `waste_burning` on wherever feeding proves it, and the time until which it does."""
    if (
        not (imported := frame.origin & int(Origin.IMPORTED) != 0).any()
        or "waste_burning" not in frame.values
    ):
        return frame, until
    unlit = _holds(frame, ["waste_burning"]) & ~(np.abs(_good(frame, "waste_burning")) > 0)
    ends = np.where(
        unlit & feeding(frame, least_feed), (frame.time_ms + frame.hold_ms) / 1000 + burn_out_s, 0
    )
    reach = np.maximum(np.maximum.accumulate(ends), until)
    if (lit := imported & unlit & (frame.time_ms / 1000 < reach)).any():
        values = {**frame.values, "waste_burning": np.where(lit, 1.0, frame.values["waste_burning"])}
        marks = np.where(lit, _GOOD, frame.qualities["waste_burning"])
        frame = replace(frame, values=values, qualities={**frame.qualities, "waste_burning": marks})
    return frame, float(reach[-1])


def converted(conversions: Sequence[Conversion], frame: Frame) -> Frame:
    """See `Conversion.reading`."""
    values, qualities = dict(frame.values), dict(frame.qualities)
    for each in conversions:
        if each.signal in values:
            state = [
                _within(_good(frame, source), known.low, known.high) if isinstance(source, str) else source
                for known, source in each.given
            ]
            values[each.signal] = column = each.of(_good(frame, each.signal), state, np.minimum)
            own = qualities[each.signal]
            qualities[each.signal] = np.where(np.isnan(column) & (own == _GOOD), _BAD, own)
    return replace(frame, values=values, qualities=qualities)


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def with_conditions(chamber: Chamber, frame: Frame) -> Frame:
    """The frame with the signal of each legal condition as it is judged. See `measure_recorded`.

    What the controller worked out and recorded stands. The O2 comes out dry, and the gas flows in Nm³/h.
    """
    frame, judged = converted(chamber.conversions, frame), {}
    if len(chamber.probes) > 1:
        judged[OXYGEN.signal] = _vote(frame, chamber.probes)[0], _holds(frame, chamber.probes)
    imported = frame.origin & int(Origin.IMPORTED) != 0
    open_temp, open_time = (imported | ~_holds(frame, [each.signal]) for each in (TEMPERATURE, RESIDENCE))
    if open_temp.any() or open_time.any():
        (voted, median), fitted = _vote(frame, THERMOCOUPLES), _holds(frame, THERMOCOUPLES)
        median = np.where(fitted, median, _good(frame, TEMPERATURE.signal))
        for name, worked_out, where in (
            (TEMPERATURE.signal, voted, open_temp & fitted),
            (
                RESIDENCE.signal,
                _residence_time(chamber, frame, median),
                open_time & _holds(frame, ["flue_flow"]),
            ),
        ):
            stated = _good(frame, name)
            judged[name] = np.where(where, np.fmin(stated, worked_out), stated), where
    values, qualities = dict(frame.values), dict(frame.qualities)
    for name, (column, where) in judged.items():
        values[name] = column
        qualities[name] = np.where(where, np.isnan(column) * _BAD, qualities.get(name, _MISSING))
    return replace(frame, values=values, qualities=qualities)


def _holds(frame: Frame, names: Sequence[str]) -> Mask:
    """The rows that have any of these signals, good or bad."""
    found = np.zeros(len(frame.time_ms), bool)
    for name in frame.qualities.keys() & names:
        found |= frame.qualities[name] != _MISSING
    return found


def _good(frame: Frame, name: str) -> Floats:
    if name not in frame.values:
        return np.full(len(frame.time_ms), np.nan)
    return np.where(frame.qualities[name] == _GOOD, frame.values[name], np.nan)


def _vote(frame: Frame, sensors: Sequence[str]) -> tuple[Floats, Floats]:
    """Its outcome, and the median."""
    ranked = np.sort([_good(frame, name) for name in sensors], axis=0)  # NaN sorts last
    good, rows = np.isfinite(ranked).sum(axis=0), np.arange(ranked.shape[1])
    rank = deciding_rank(np.sum([_holds(frame, [name]) for name in sensors], axis=0), good)
    return np.where(rank >= 0, ranked[np.maximum(rank, 0), rows], np.nan), ranked[good // 2, rows]


def _residence_time(chamber: Chamber, frame: Frame, temp_c: Floats) -> Floats:
    cooling = np.clip(np.nan_to_num(_good(frame, "cooling_air_flow")), 0, chamber.most_cooling_air)
    net = _good(frame, "flue_flow") - cooling
    known = (net >= chamber.least_flow) & (temp_c > -KELVIN)
    return np.asarray(chamber.residence_time(np.where(known, net, np.nan), temp_c))


def burning(frame: Frame, before: bool) -> Mask:
    """For each row. See `burns`."""
    quality = frame.qualities["waste_burning"]
    states: Mask = (frame.values["waste_burning"] != 0) | (quality == _MISSING)
    if (known := tells_of_burning(frame)).all():
        return states
    latest = np.maximum.accumulate(np.where(known, np.arange(len(states)), -1))
    return np.where(latest < 0, before, states[latest])


def tells_of_burning(frame: Frame) -> Mask:
    """The rows in which it does not depend on the rows before."""
    quality = frame.qualities["waste_burning"]
    known: Mask = (quality == _GOOD) | (quality == _MISSING)
    return known


def moving(readings: Floats) -> NDArray[np.intp]:
    """The places of the first and last of each run of equal readings. Those between change no tally."""
    moved = readings[1:] != readings[:-1]
    return np.flatnonzero(np.append(True, moved) | np.append(moved, True))


def meter_steps(dial: Dial, tally: Tally, readings: Floats, times: Floats) -> Floats:
    """What each good reading adds, or NaN where the meter is taken for replaced. See `Dial.advance`."""
    steps: Floats = np.diff(readings, prepend=tally.reading)
    if not len(readings):
        return steps
    if tally.former is None and steps.min() >= 0 and dial.could_count(steps.max(), 0):  # as on most days
        tally.reading, tally.read_at = float(readings[-1]), float(times[-1])
        tally.total += float(steps.sum())
        return steps
    places = moving(readings)
    readings, times = readings[places], times[places]
    used = np.diff(readings, prepend=tally.reading)
    odd = np.flatnonzero(~dial.could_count(used, np.diff(times, prepend=tally.read_at)))
    total, at = tally.total, 0
    while at < len(readings):
        # The plain form takes each odd step, and those after it until the tally is level with the meter.
        step = dial.advance(tally, float(readings[at]), float(times[at]))
        used[at] = np.nan if step is None else step
        at += 1
        if tally.former is None and tally.reading == readings[at - 1]:
            following = odd[np.searchsorted(odd, at) :]
            at = int(following[0]) if len(following) else len(readings)
            tally.reading, tally.read_at = float(readings[at - 1]), float(times[at - 1])
    tally.total, steps[places] = total + float(np.nansum(used)), used
    return steps
