"""Finds the measurements that cannot be believed.

A measurement is suspect when it stands still, when it jumps as its process cannot, or when a witness
contradicts it and no other witness takes its side. A suspect one is no witness to others.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

from kilnctl.config.cross_checks import JUMPS, lively
from kilnctl.config.model import Config
from kilnctl.controller.part import Absence, Part
from kilnctl.controller.witnesses import cold_plant
from kilnctl.controller.witnesses.balances import BAR_S
from kilnctl.controller.witnesses.estimates import LEARNING_S, SETTLING_S, Estimate, View
from kilnctl.controller.witnesses.evidence import Evidence, EvidenceMemory
from kilnctl.controller.witnesses.listing import INLET, Comparison, comparisons
from kilnctl.controller.witnesses.stillness import Stillness
from kilnctl.plant.afterburner import NOT_MEASURED, measure
from kilnctl.plant.catalogue import CATALOGUE, THERMOCOUPLES, Definition
from kilnctl.plant.conversions import converted
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import SavedText, joined, say
from kilnctl.vocabulary.readings import Reading, known

_EVERY_S = 2.0  # the means are far slower than this; jumps are looked for in each scan
_CLEAR_S = 60.0  # how long a suspect must agree
_MOVED_S = 10.0  # and within what time it must have moved
_PEAK_S = 1800.0  # over which the margin at the fire's last peak is forgotten
_FORGOTTEN_S = 3600.0  # a value that is older than this says nothing of the next
_AGREED = 0.6  # of the tolerance
_FASTEST_RISE = {"steam_pressure": 1 / BAR_S}  # a second. The others may move any distance unseen.
# The end of its range at which an interlock trips. A plant that is past it pins the sensor there.
_TRIPS_AT_END = {"kiln_draught": 0} | dict.fromkeys(
    ("flue_flow", "kiln_temp", "steam_pressure", "filter_temp", "filter_dp"), 1
)


@dataclass(slots=True)
class Suspicion:
    alarm: str = kept("alarm")  # the family: stuck or suspect
    text: SavedText = kept("text")
    check: str = kept("check", "still")  # or "jump", "cold", or a comparison's key
    witness: str = kept("witness", "")


@dataclass(slots=True)
class WitnessesMemory:
    suspects: dict[str, Suspicion] = kept("suspects", dict)
    due_s: float = kept("due_s", 0.0)
    still: dict[str, Stillness] = kept("still", dict)
    before: dict[str, float] = kept("before", dict)  # the last value that no jump led to
    unseen_s: dict[str, float] = kept("unseen_s", dict)  # since that value was read, across a gap
    estimates: dict[str, Estimate] = kept("estimates", dict)
    lasted_s: dict[str, float] = kept("lasted_s", dict)  # a contradiction, or a suspect's agreement
    margins: dict[str, float] = kept("margins", dict)  # the least of late, to a legal limit
    evidence: EvidenceMemory = kept("evidence", EvidenceMemory)


class Witnesses(Part[WitnessesMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = WitnessesMemory()
        self._config = config
        signals, off = config.signals, config.cross_checks
        self._chamber, self._hot_c = config.chamber, config.sequence.hot
        self._lively = {
            name: _span_and_rests(name, config.definitions[name])
            for name in lively(self._chamber.conversions)
            if config.declares(name) or name in self._chamber.conversions_need
            if f"{name}_still" not in off
        }
        self._jumps = {
            name: most for name, most in JUMPS.items() if name in signals and f"{name}_jump" not in off
        }
        self._comparisons = comparisons(config)
        self._thermocouples = [name for name in THERMOCOUPLES if name in signals]
        self.heat_disproved = False  # in this scan
        self._checks = {(name, "still") for name in self._lively} | {(name, "jump") for name in self._jumps}
        self._checks |= {(each.signal, each.key) for each in self._comparisons}
        self._checks |= {(name, "cold") for name in self._thermocouples if f"{name}_cold" not in off}
        used = {
            name for each in self._comparisons for w in each.witnesses for name in (each.signal, *w.signals)
        }
        self._evidence = Evidence(config, used)

    @property
    def suspects(self) -> Mapping[str, Suspicion]:
        return self._memory.suspects

    def load(self, saved: object, restart: bool) -> None:
        """A check that is switched off by now drops its suspect."""
        super().load(saved, restart)
        memory = self._memory
        memory.suspects = {n: s for n, s in memory.suspects.items() if (n, s.check) in self._checks}

    def wake(self, absence: Absence) -> None:
        self._lose_sight(self._jumps, inf if absence.unwatched else absence.seconds)

    def examine(self, readings: Mapping[str, Reading], burning: bool, dt: float) -> Mapping[str, Suspicion]:
        memory = self._memory
        self._watch_jumps(readings, dt)
        self._watch_lone_heat(readings)
        memory.due_s += dt
        if (passed_s := memory.due_s) >= _EVERY_S:
            memory.due_s = 0.0
            self._watch_stillness(readings, burning, passed_s)
            self._compare(self._comparable(readings), burning, passed_s)
        return memory.suspects

    def vouch(self, name: str) -> None:
        """A person has found this suspect right, so its ratios are learnt anew.

        What no plant can do is found again within seconds.
        """
        del self._memory.suspects[name]
        self._memory.before.pop(name, None)
        self._forget(name, inf)

    def afterburner_by_inlet(self, readings: Mapping[str, Reading]) -> float | None:
        """°C that the gas before the boiler implies, with the ratio that a thermocouple has taught."""
        if (inlet := known(readings, "boiler_inlet_temp")) is None:
            return None
        seen = {"boiler_inlet_temp": inlet, "flue_flow": 1.0, "least_cooling": 0.0}
        if flow := known(readings, "flue_flow"):
            seen |= {"flue_flow": flow, "least_cooling": known(readings, "cooling_air_flow") or 0.0}
        taught = [
            estimate.ratio(INLET)
            for key, estimate in self._memory.estimates.items()
            if key.endswith(INLET.name) and estimate.square
        ]
        base, scale = INLET.balance(seen)
        return base + min(taught, default=1.0) * scale

    def _comparable(self, readings: Mapping[str, Reading]) -> Mapping[str, Reading]:
        """Dry and in Nm³/h. Three O2 probes bear witness by their vote."""
        chamber = self._chamber
        if chamber.conversions:
            doubted = self._memory.suspects.keys() & chamber.conversions_need
            readings = converted(chamber.conversions, {**readings, **dict.fromkeys(doubted, NOT_MEASURED)})
        if len(chamber.probes) == 3:
            readings = {**readings, "afterburner_o2": measure(chamber, readings).oxygen}
        return readings

    def _suspect(self, name: str, suspicion: Suspicion) -> None:
        self._memory.suspects[name] = suspicion
        # A ratio that was still being learnt has the fault in it. The one that found the fault must stay,
        # or the suspect would agree with anything that is possible.
        self._forget(name, LEARNING_S, but=suspicion.check)

    def _forget(self, name: str, younger_s: float, but: str = "") -> None:
        for each in self._comparisons:
            if each.key == but:
                continue
            if each.signal == name:
                self._memory.lasted_s.pop(each.key, None)
            for key, witness in each.by_key.items():
                estimate = self._memory.estimates.get(key)
                if estimate and witness.rests_on(name):
                    estimate.seen_s = 0.0
                if (
                    estimate
                    and (name == each.signal or witness.rests_on(name))
                    and estimate.learnt_s < younger_s
                ):
                    estimate.forget()

    def _quantity(self, name: str, value: float) -> str:
        definition = self._config.definitions[name]
        return quantity(value, definition.decimals, definition.unit)

    def _lose_sight(self, names: Iterable[str], seconds: float) -> None:
        unseen_s = self._memory.unseen_s
        for name in names:
            unseen_s[name] = min(unseen_s.get(name, 0.0) + seconds, _FORGOTTEN_S)

    def _watch_jumps(self, readings: Mapping[str, Reading], dt: float) -> None:
        suspects, before = self._memory.suspects, self._memory.before
        for name, most in self._jumps.items():
            # After a restart the counter is not good until it has moved.
            if (value := readings[name].good) is None or readings["plc_counter"].good is None:
                self._lose_sight((name,), dt)
                continue
            jumped = name in suspects and suspects[name].check == "jump"
            change, unseen_s = value - before.get(name, value), self._memory.unseen_s.pop(name, 0.0)
            if unseen_s and not jumped:
                change = max(0.0, change - _FASTEST_RISE.get(name, inf) * unseen_s)
            if abs(change) <= most * (_AGREED if jumped else 1):
                before[name] = value
                if jumped:
                    del suspects[name]
            elif name in suspects and not jumped:  # it had stuck, and has caught up
                before[name] = value
                del suspects[name]
            elif not jumped:
                text = say(
                    "It jumped from {old} to {value}",
                    old=self._quantity(name, before[name]),
                    value=self._quantity(name, value),
                )
                suspects[name] = Suspicion("suspect", text, "jump")

    def _watch_lone_heat(self, readings: Mapping[str, Reading]) -> None:
        suspects, hot_c, self.heat_disproved = self._memory.suspects, self._hot_c, False
        believed = []
        for name in self._thermocouples:
            if (temp := readings[name].good) is None:
                continue
            if name not in suspects:
                believed.append((name, temp))
            elif suspects[name].check == "cold" and (temp < hot_c or cold_plant.is_near(temp, readings)):
                del suspects[name]
                believed.append((name, temp))
        if len(believed) != 1:  # of several, the lower one counts
            return
        ((name, temp),) = believed
        if (name, "cold") in self._checks and (deniers := cold_plant.deniers(temp, hot_c, readings)):
            text = say(
                "It reads {value}, and {signals} show a cold plant",
                value=self._quantity(name, temp),
                signals=joined(deniers),
            )
            suspects[name], self.heat_disproved = Suspicion("suspect", text, "cold"), True

    def _watch_stillness(self, readings: Mapping[str, Reading], burning: bool, dt: float) -> None:
        memory, after_s = self._memory, self._config.alarms.stuck_after
        for name, (span, floor, ceiling) in self._lively.items():
            if (value := readings[name].good) is None:
                continue
            still = memory.still.get(name) or memory.still.setdefault(name, Stillness())
            suspicion = memory.suspects.get(name)
            # A clean gas or a stopped flow rightly rests at 0.
            rests = value == 0 or not floor < value < ceiling
            stuck = still.watch(value, span, burning and not rests, after_s, dt)
            if stuck and not suspicion:
                self._suspect(
                    name, Suspicion("stuck", say("It stands at {value}", value=self._quantity(name, value)))
                )
            elif suspicion and suspicion.check == "still" and not still.still_s:
                del memory.suspects[name]

    def _compare(self, readings: Mapping[str, Reading], burning: bool, dt: float) -> None:
        memory, doubted = self._memory, set[str]()
        seen = self._evidence.gather(memory.evidence, readings, memory.suspects, dt)
        for each in self._comparisons:
            # A suspect is watched on a cold plant too, or it could never clear there.
            watched = burning or not each.burning_only or each.signal in memory.suspects
            views = self._views(each, readings, seen if watched else {}, dt)
            if doubted:
                views = [view for view in views if not any(map(view.witness.rests_on, doubted))]
            if self._judge(each, views, readings, dt):
                doubted |= {each.signal} - memory.suspects.keys()
            elif burning and seen.get("fit_to_learn"):
                for view in views:
                    if abs(view.risen) + abs(view.witness_risen) <= each.tolerance:  # upsets teach nothing
                        view.estimate.learn(view.witness, dt)

    def _views(
        self, each: Comparison, readings: Mapping[str, Reading], seen: Mapping[str, float], dt: float
    ) -> list[View]:
        estimates, views, value = self._memory.estimates, [], readings[each.signal].good
        if value is not None and seen and each.signal in self._memory.suspects:
            seen = {**seen, each.signal: value}
        for key, witness in each.by_key.items():
            estimate = estimates.get(key) or estimates.setdefault(key, Estimate())
            try:
                reading, (base, scale) = seen[each.signal], witness.balance(seen)
            except KeyError:
                estimate.seen_s = 0.0
                continue
            estimate.follow((reading, base, scale), each.mean_s, witness.lag_s, dt)
            if estimate.seen_s >= SETTLING_S:
                views.append(estimate.view(witness))
        return views

    def _judge(self, each: Comparison, views: list[View], readings: Mapping[str, Reading], dt: float) -> bool:
        """Returns whether the signal is in doubt."""
        memory, name = self._memory, each.signal
        lasted_s = memory.lasted_s.pop(each.key, 0.0) + dt
        judged = (readings[name].good or 0.0) > each.only_above
        if suspicion := memory.suspects.get(name):
            if suspicion.check == each.key and self._agreed(each, views, suspicion, judged):
                if lasted_s >= _CLEAR_S:
                    del memory.suspects[name]
                else:
                    memory.lasted_s[each.key] = lasted_s
            return True
        tolerance = self._tolerance(each, readings, dt)
        for side in each.sides if judged else ():
            if accuser := _accuser(each, views, side, tolerance):
                if lasted_s < each.confirm_s:
                    memory.lasted_s[each.key] = lasted_s
                else:
                    witness, decimals = accuser.witness, self._config.definitions[name].decimals
                    by = quantity(accuser.off_by(side), decimals, CATALOGUE[name].unit)
                    signals = joined(witness.signals)
                    if side > 0:
                        text = say("It reads {error} too high, by {signals}", error=by, signals=signals)
                    else:
                        text = say("It reads {error} too low, by {signals}", error=by, signals=signals)
                    self._suspect(name, Suspicion("suspect", text, each.key, witness.name))
                return True
        return each.doubted_early and any(
            sum(view.off_by(side) > tolerance for view in views) >= each.quorum for side in each.sides
        )

    def _tolerance(self, each: Comparison, readings: Mapping[str, Reading], dt: float) -> float:
        """An error matters sooner where it could hide that the fire's peaks pass a legal limit."""
        if each.near_limit is None:
            return each.tolerance
        margins, name = self._memory.margins, each.signal
        regained = margins.get(name, inf) + each.tolerance * dt / _PEAK_S
        margins[name] = max(min(regained, self._margin(name, readings), each.tolerance), each.near_limit)
        return margins[name]

    def _agreed(self, each: Comparison, views: list[View], suspicion: Suspicion, judged: bool) -> bool:
        """Only the witness that contradicted it can clear it, and a stuck value is right only by chance."""
        still = self._memory.still.get(each.signal)
        if still and still.still_s > max(_MOVED_S, still.longest_s):
            return False
        if each.only_above > -inf:  # it is judged by its course, which says nothing once it has levelled off
            return bool(views) and not judged
        most = _AGREED * (each.near_limit or each.tolerance)
        return any(view.witness.name == suspicion.witness and view.distance(0.0) <= most for view in views)

    def _margin(self, name: str, readings: Mapping[str, Reading]) -> float:
        """The error in this signal that would just hide that its legal limit is passed."""
        rules, value = self._config.interlocks, readings[name].good or 0.0
        if name == "afterburner_o2":
            return value - rules.low_oxygen.limit
        if name in THERMOCOUPLES:
            return value - rules.low_temperature.limit
        if (seconds := measure(self._chamber, readings).residence_time.good) is None:
            return inf
        cooling = readings["cooling_air_flow"].good if "cooling_air_flow" in readings else None
        return ((readings["flue_flow"].good or 0.0) - (cooling or 0.0)) * (
            seconds / rules.short_residence.limit - 1
        )


def _span_and_rests(name: str, definition: Definition) -> tuple[float, float, float]:
    """The width of its range, and the values at or below and at or above which it may rightly be pinned."""
    low, high = definition.range
    end = 1 if definition.kind == "pollutant" else _TRIPS_AT_END.get(name)
    return high - low, low if end == 0 else -inf, high if end == 1 else inf


def _accuser(each: Comparison, views: list[View], side: int, tolerance: float) -> View | None:
    """The witness that contradicts the reading most, unless another is nearer to the reading than to it."""
    against = []
    for view in views:
        if view.contradicts(side, tolerance if view.settled else each.tolerance):
            against.append(view)
    if len(against) < each.quorum:
        return None
    worst = max(against, key=lambda view: (bool(view.witness.signals), view.beyond(side)))
    error = side * worst.off_by(side)
    outvoted = any(view not in against and view.distance(0.0) < view.distance(error) for view in views)
    return None if outvoted else worst


def quantity(value: float, decimals: int, unit: str) -> str:
    return say("{value:.{decimals}f} {unit}", value=value, decimals=decimals, unit=unit)
