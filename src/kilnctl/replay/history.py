"""The interlocks over recorded history: when would charging have stopped?"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np

from kilnctl.compliance.calibration import Dated
from kilnctl.compliance.digest import as_if_live
from kilnctl.compliance.running import RunningAverages
from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.controller.checks import AtLeast, AtMost, Contact, Facts, Own, found
from kilnctl.controller.interlocks import Interlock
from kilnctl.controller.journal import Journal
from kilnctl.controller.own.judging import Judging
from kilnctl.controller.permit import Permit
from kilnctl.controller.temperatures import LOWER_TEMP, VOTED_TEMP
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.quality import calibrations_in
from kilnctl.historian.samples import RECORDED
from kilnctl.historian.store import Store
from kilnctl.plant.afterburner import Chamber, measure_recorded
from kilnctl.plant.catalogue import THERMOCOUPLES, VOTED_O2
from kilnctl.plant.conditions import SENSORS
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin, Quality, Reading
from kilnctl.vocabulary.scans import Record


@dataclass
class Stop:
    start: float
    end: float
    first_out: str
    cause: str
    needs_reset: bool = False
    fed_s: float = 0.0  # how long the feeder ran meanwhile, if the history has feeder_running


@dataclass
class Outcome:
    judged: list[str]
    not_judged: list[str]  # for want of their signals
    recorded_s: float = 0.0
    stops: list[Stop] = field(default_factory=list)
    other_instruments: bool = False  # some of it was recorded with other O2 probes or flow meters


def stops_in(store: Store, config: Config, start: float, end: float) -> Outcome:
    """The permit's own logic, second by second, with each latch reset as soon as its cause has gone.

    The history does not answer back: a real stop would have changed what followed. Gaps are stepped over.
    """
    stored = set(store.signals(RECORDED)) - config.logic.values.keys()  # those are worked out anew
    chambers = timeline_of(store, config).chambers(config.chamber, start, end)
    needed = [name for _, each in chambers for name in each.conversions_need]
    names = [name for name in dict.fromkeys([*config.definitions, *SENSORS, *needed]) if name in stored]
    run = _Run(config, names, [each.dated for each in calibrations_in(store)], chambers)
    for frame in as_if_live(store.frames(start, end, run.names, RECORDED), Settings.of(config).sources):
        for row in _rows(frame, run.names):
            run.take(*row)
    return run.outcome


def _rows(frame: Frame, names: Sequence[str]) -> Iterator[tuple[float, float, list[float], bytes, bool]]:
    values = np.column_stack([frame.values[name] for name in names])
    qualities = np.column_stack([frame.qualities[name] for name in names])
    times = (frame.time_ms / 1000).tolist(), ((frame.time_ms + frame.hold_ms) / 1000).tolist()
    imported = (frame.origin & int(Origin.IMPORTED) != 0).tolist()
    return zip(*times, (row.tolist() for row in values), map(bytes, qualities), imported, strict=True)


class _Run:
    def __init__(
        self,
        config: Config,
        names: Sequence[str],
        calibrations: list[Dated],
        chambers: list[tuple[float, Chamber]],
    ) -> None:
        self.names, self._present = tuple(names), config.chamber
        self._changes, self._chambers = [at for at, _ in chambers[1:]], [each for _, each in chambers]
        # A pollutant that the log lacks would count as an analyser that is out.
        logged = {
            name: it
            for name, it in config.signals.items()
            if name in names or it.definition.kind != "pollutant"
        }
        self._averages = RunningAverages(config.model_copy(update={"signals": logged}))
        self._averages.calibrate(calibrations)
        self._journal = Journal()
        self._permit = permit = Permit(config, self._journal)
        every, permit.table = list(permit.table), _judgeable(config, permit.table, set(names))
        if not permit.table:
            raise InputError("The history has no signal that an interlock rests on. Import a log first.")
        permit.assume_charging()
        own = [name for name in config.logic.interlocks if name in permit.table]
        needed = {signal for name in own for signal in permit.table[name].signals}
        values = [name for name in config.logic.value_order if needed.issuperset(config.logic.behind([name]))]
        self._own = Judging(config, values, own) if own else None
        self.outcome = Outcome(list(permit.table), [name for name in every if name not in permit.table])
        self._breach, self._judged_at = "", -np.inf
        self._probe: dict[str, Reading] = {}  # the first O2 probe, before the vote takes its name
        self._stop: Stop | None = None

    def take(self, begins: float, ends: float, values: list[float], qualities: bytes, imported: bool) -> None:
        chamber = self._chambers[bisect_right(self._changes, begins)]
        self.outcome.other_instruments |= chamber != self._present
        readings, permit = self._readings(chamber, values, qualities, imported), self._permit
        self.outcome.recorded_s += ends - begins
        self._judge(readings, begins)
        for second in range(ceil(begins), ceil(ends)):
            self._averages.add(Record(second, self.names, values, qualities))
            if (breach := self._averages.breach()) and breach.returns != "by_itself":
                self._averages.reset()
            text, before = breach.text if breach else "", self._breach
            self._breach = text
            timing = permit.timing or (self._own is not None and self._own.program.has_timers)
            if (timing and second > begins) or text != before:
                self._judge(readings, second)
        if self._stop:
            self._stop.end = ends
        if (feeding := readings.get("feeder_running")) and feeding.good and self.outcome.stops:
            last = self.outcome.stops[-1]
            last.fed_s += max(min(last.end, ends) - max(last.start, begins), 0)

    def _readings(
        self, chamber: Chamber, values: list[float], qualities: bytes, imported: bool
    ) -> dict[str, Reading]:
        readings = {
            name: Reading(value)
            if not quality
            else Reading(value, Quality(quality), 0, Quality(quality).word)
            for name, value, quality in zip(self.names, values, qualities, strict=True)
        }
        held = readings
        if Quality.MISSING in qualities:
            held = {name: each for name, each in readings.items() if each.quality != Quality.MISSING}
        voted, median, lower, residence, o2 = measure_recorded(chamber, held, imported)
        self._probe = {"afterburner_o2": readings.get("afterburner_o2", o2)}
        derived = {VOTED_TEMP: voted, "afterburner_temp": median, LOWER_TEMP: lower}
        return readings | derived | {"residence_time": residence, "afterburner_o2": o2}

    def _as_shown(self, readings: Mapping[str, Reading]) -> dict[str, Reading]:
        """As a formula sees them."""
        return {
            **readings,
            **self._probe,
            "afterburner_temp": readings[VOTED_TEMP],
            VOTED_O2: readings["afterburner_o2"],
        }

    def _judge(self, readings: Mapping[str, Reading], time: float) -> None:
        permit, dt = self._permit, min(max(time - self._judged_at, 0), 1)
        self._judged_at = time
        self._journal.begin(time)
        facts = Facts(readings, {"emissions": found(self._breach)})
        if self._own:
            facts.own = self._own.run(self._as_shown(readings), dt)
        permit.judge(facts, "running", True, None, dt)
        blocked = permit.blocked_by
        if blocked and not self._stop:
            self._stop = Stop(time, time, blocked[0], permit.cause(blocked[0]))
            self.outcome.stops.append(self._stop)
        if self._stop and permit.needs_reset:
            self._stop.needs_reset = True
        permit.reset(at_rest=False)
        permit.decide(True, True, dt)
        if self._stop and permit.on:
            self._stop.end, self._stop = time, None


def _judgeable(config: Config, table: Mapping[str, Interlock], names: set[str]) -> dict[str, Interlock]:
    """The interlocks, cut down to the checks whose signals the history has."""
    if not names.isdisjoint((*THERMOCOUPLES, "afterburner_temp")):
        names |= {VOTED_TEMP, "afterburner_temp", *(["residence_time"] if "flue_flow" in names else [])}
    names |= set() if names.isdisjoint(config.chamber.probes) else {"afterburner_o2", VOTED_O2}
    kept = {}
    for name, interlock in table.items():
        checks = tuple(
            check
            for check in interlock.checks
            if (name == "emissions" and {check.signal, "stack_o2"} <= names)
            or (isinstance(check, AtLeast | AtMost | Contact) and check.signal in names)
            or (isinstance(check, Own) and names.issuperset(config.logic.behind(check.needed)))
        )
        if checks:
            kept[name] = replace(interlock, checks=checks)
    return kept
