"""A signal's cells as readings, and why a cell is not one."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kilnctl.config.signals import Signal
from kilnctl.importing.numbers import Mark, number
from kilnctl.importing.qualities import OVER_WORDS, Verdict
from kilnctl.importing.texts import Texts, distinct, matching, respelt, spelt
from kilnctl.importing.units import NO_UNIT, Line, fitting
from kilnctl.plant.catalogue import Definition
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.readings import Quality

Values = NDArray[np.float64]
_MOST_REASONS = 12
_STATES = dict.fromkeys(("true", "on", "yes", "prawda", "pravda", "wahr"), 1.0) | dict.fromkeys(
    ("false", "off", "no", "fałsz", "nepravda", "falsch"), 0.0
)
_SUFFIXED = re.compile(r"(.*?\d)\s?([^\d\s.,'].{0,15})")
_MULTIPLES = {"K": 1e3, "k": 1e3, "Mil": 1e6}  # as Grafana shortens numbers
# What loggers write for "no value". Within a signal's range they are taken as values.
_SENTINELS = (9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 7999, 32767, 32768, 65535)
_PURE_GAS = 1e6  # mg/Nm³


def plain_numbers(cells: Texts, mark: Callable[[], Mark]) -> Values:
    """What `number` gives for plain numbers. NaN for the other cells, and perhaps for a few more."""
    edges, content = spelt(cells)
    points, commas = content == ord("."), content == ord(",")
    marks = points if not (points.any() or commas.any()) or mark() == "." else commas
    usual = (content - np.uint8(ord("0")) < 10) | marks | (content == ord("-"))
    if not usual.all():
        usual |= (content | 32 == ord("e")) | (content == ord("+"))
    lengths = np.diff(edges)
    plain = (lengths > 0) & (lengths < 100)
    plain[np.searchsorted(edges, np.flatnonzero(~usual), "right") - 1] = False
    if marks is commas:
        cells = respelt(edges, content + np.uint8(ord(".") - ord(",")) * commas)
    values = np.empty(len(cells))
    try:
        values[plain] = _floats(cells, plain)
    except pa.ArrowInvalid:
        plain &= matching(cells, r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
        values[plain] = _floats(cells, plain)
    values[np.isinf(values) | ~plain] = nan
    return values


def _floats(cells: Texts, rows: NDArray[np.bool_]) -> Values:
    found: Values = (cells if rows.all() else cells.filter(pa.array(rows))).cast(pa.float64()).to_numpy()
    return found


@dataclass
class Column:
    """One signal of a log: how its cells become readings, and what was wrong with those that did not."""

    name: str
    header: str
    definition: Definition
    signal: Signal | None  # None for one that the controller would derive
    unit: str = ""
    question: str = ""  # raised at a number that has no unit, where the standard one cannot be assumed
    other_units: set[str] = field(default_factory=set)  # which cells or rows had for themselves
    bad: Counter[str] = field(default_factory=Counter)
    over_range: int = 0
    below_limit: Counter[float] = field(default_factory=Counter)
    cells: int = 0

    def read(
        self, cells: Texts, mark: Callable[[], Mark], verdicts: NDArray[np.uint8], units: Texts | None = None
    ) -> tuple[Values, NDArray[np.uint8]]:
        """`verdicts` are the log's own, on each cell."""
        self.cells += len(cells)
        pollutant = self.definition.kind == "pollutant"
        above = (verdicts == Verdict.OVER) & pollutant
        marked = (verdicts != Verdict.GOOD) & ~above
        self._count("marked as not valid", int(marked.sum()))
        raw = plain_numbers(cells, mark)
        lines = np.array(self._line(self.unit), np.float64)[:, None]  # one for all rows, until some differ
        has_unit = np.zeros(len(cells), bool)
        if units is not None:
            texts, which = distinct(units)
            has_unit = np.array([bool(self._own_line(text)) for text in texts], bool)[which]
            lines = np.array([self._own_line(text) or self._line(self.unit) for text in texts])[which].T
        if len(odd := np.flatnonzero(np.isnan(raw) & ~marked)):
            texts, which = distinct(cells.take(odd))
            counts = np.bincount(which).tolist()
            read = np.array([self._odd(*each, mark) for each in zip(texts, counts, strict=True)])[which].T
            raw[odd] = read[0]
            if not np.isnan(read[1]).all():
                lines = np.broadcast_to(lines, (2, len(cells))).copy()
                lines[:, odd] = np.where(np.isnan(read[1]), lines[:, odd], read[1:3])
            above[odd] |= read[3] > 0
            has_unit[odd] |= ~np.isnan(read[1])
        raw[marked] = nan
        if self.question and not (has_unit | np.isnan(raw)).all():
            raise InputError(self.question)
        if self.definition.kind == "contact":
            raw[raw == -1] = 1
        return self._judged(raw, lines, above)

    def _judged(
        self, raw: Values, lines: Values, above: NDArray[np.bool_]
    ) -> tuple[Values, NDArray[np.uint8]]:
        values, (low, high) = raw, self.definition.range
        if (scaled := (lines[0] != 1) | (lines[1] != 0)).any():
            with np.errstate(all="ignore"):  # rounded, so that 1123.15 K is not a hair under 850 °C
                values = np.where(scaled, np.round(raw * lines[0] + lines[1], 9), raw)
        qualities = np.isnan(values) * np.uint8(Quality.BAD)
        if len(outside := np.flatnonzero((values < low) | (values > self.definition.good_range[1]))):
            found, which = np.unique(values[outside], return_inverse=True)
            judged = [self.signal.judge(it).quality if self.signal else Quality.BAD for it in found.tolist()]
            qualities[outside] = np.array(judged, np.uint8)[which]
            sentinel = np.isin(np.abs(raw[outside]), _SENTINELS) | (np.abs(values[outside]) >= _PURE_GAS)
            qualities[outside[sentinel]] = Quality.BAD
            lost = outside[qualities[outside] > Quality.OVER_RANGE]
            values[lost] = nan
            self._count(f"outside {low:g} to {high:g} {self.definition.unit}".rstrip(), len(lost))
        qualities[above & (qualities == Quality.GOOD)] = (
            Quality.OVER_RANGE
        )  # to drop these would hide the worst
        self.over_range += int((qualities == Quality.OVER_RANGE).sum())
        return values, qualities

    def _line(self, unit: str) -> Line:
        return (fitting(unit, self.definition) if unit else None) or (1.0, 0.0)

    def _own_line(self, unit: str) -> Line | None:
        line = None if unit.lower() in NO_UNIT else fitting(unit.strip("[]()"), self.definition)
        if line and unit != self.unit:
            self.other_units.add(unit)
        return line

    def _odd(self, cell: str, count: int, mark: Callable[[], Mark]) -> tuple[float, float, float, bool]:
        """Its number, the gain and shift of a unit in it or else NaN, and whether it is over range."""
        kind, text, line = self.definition.kind, cell[:400], (nan, nan)
        if kind == "contact" and text.lower() in _STATES:
            return _STATES[text.lower()], *line, False
        if kind == "pollutant" and text.lower() in OVER_WORDS:
            return self.definition.range[1], 1, 0, True
        sign = text[0] if kind == "pollutant" and text[:1] in ("<", "≤", ">", "≥") else ""
        text, factor = text[len(sign) :].lstrip("= " if sign else ""), 1.0
        if (value := _number(text, mark)) != value and (found := _SUFFIXED.fullmatch(text)):
            if own := self._own_line(found[2]):
                value, line = _number(found[1], mark), own
            elif factor := _MULTIPLES.get(found[2], 0):
                value = round(_number(found[1], mark) * factor, 9)
                self.other_units.add(f"{found[2]} for {factor:.0f}")
        if value != value:
            self._count(f"reading {cell[:30]!r}" if cell else "empty", count)
        elif sign in ("<", "≤"):
            self.below_limit[value] += count
        return value, *line, sign in (">", "≥")

    def _count(self, why: str, count: int) -> None:
        if count:
            room = why in self.bad or not why.startswith("reading") or len(self.bad) < _MOST_REASONS
            self.bad[why if room else "other text"] += count


def _number(text: str, mark: Callable[[], Mark]) -> float:
    return number(text, mark() if "." in text or "," in text else ".")
