"""Finds the causes of the alarms on measurements and actuators."""

from collections.abc import Iterator, Mapping, Set
from math import inf

from kilnctl.config.model import Config
from kilnctl.controller.alarms.listing import DRIVES, POSITIONS, AlarmList
from kilnctl.controller.witnesses.cold_plant import NEIGHBOURS
from kilnctl.controller.witnesses.examination import Suspicion, quantity
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.plant.conversions import converted
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.readings import Quality, Reading, known

Causes = Iterator[tuple[str, str]]  # an alarm's name, and a sentence with the figures

_MANY = 3  # more than this many at once have a common cause, and make one alarm
_DEADBAND = 0.75  # of a deviation's limit
_ASKED, _STILL = 0.1, 0.01  # of the range of a drive's demand, and of what shows that it runs
_OUT = (Quality.BAD, Quality.STALE)


class Instruments:
    def __init__(self, config: Config, alarms: AlarmList) -> None:
        self._rules, self._definitions = config.alarms, config.definitions
        listed, signals = alarms.fixed, config.signals
        self._inputs = [name for name in sorted(signals) if f"bad_signal.{name}" in listed]
        self._stack = [name for name in sorted(signals) if name.startswith("stack_")]
        self._thermocouples = [name for name in THERMOCOUPLES if name in signals]
        self._chamber, self._o2_spread = config.chamber, config.interlocks.low_oxygen.probe_spread
        self._process = [
            (f"process.{name}", rule.signal, rule.when, rule.below, rule.above, rule.deadband)
            for name, rule in alarms.process.items()
        ]
        self._positions = [
            (name, demand, feedback)
            for demand, feedback in POSITIONS.items()
            if (name := f"not_following.{demand}") in listed
        ]
        top = {name: definition.range[1] for name, definition in config.definitions.items()}
        self._drives = [
            (name, request, _ASKED * top[request], running, _STILL * top[running])
            for request, running in DRIVES.items()
            if (name := f"not_following.{request}") in listed
        ]

    def causes(
        self,
        readings: Mapping[str, Reading],
        not_good: Mapping[str, Reading],
        active: Set[str],
        fired: bool,
        waste: bool,
        emergency: bool,
        suspects: Mapping[str, Suspicion],
    ) -> dict[str, str]:
        """`not_good` is a part of `readings`. `active` are the alarms that stand: a deadband holds those."""
        causes: dict[str, str] = {}
        if not_good:
            inputs = [name for name in self._inputs if name in not_good and name not in suspects]
            bad = {name: not_good[name].reason for name in inputs if not_good[name].quality is Quality.BAD}
            causes.update(_grouped("bad_signal", bad, active))
        if suspects:
            stuck = {name: each.text for name, each in suspects.items() if each.alarm == "stuck"}
            causes.update(_grouped("stuck", stuck, active))
            causes |= {f"suspect.{name}": each.text for name, each in suspects.items() if name not in stuck}
        causes.update(self._disagreement(readings, active))
        if len(self._chamber.probes) > 1:
            causes.update(self._probes_apart(readings, active))
        causes.update(
            self._limits(readings, active, {"always": True, "fired": fired or waste, "waste": waste})
        )
        if not emergency:  # then drives are stopped over kilnctl's head
            causes.update(self._actuators(readings, active, fired))
        out = [name for name in self._stack if readings[name].quality in _OUT and name not in suspects]
        if out and (fired or waste):
            causes["analyser"] = say(
                "No reading of {signals} ({reason})",
                signals=joined(self._definitions[name].label for name in out),
                reason=readings[out[0]].reason,
            )
        return causes

    def _disagreement(self, readings: Mapping[str, Reading], active: Set[str]) -> Causes:
        limit = self._rules.thermocouple_spread * (_DEADBAND if "thermocouple_disagrees" in active else 1)
        good = [(temp, name) for name in self._thermocouples if (temp := readings[name].good) is not None]
        good.sort()
        if len(good) < 2 or good[-1][0] - good[0][0] <= limit:
            return
        middle = good[1][0]
        if len(good) == 2:  # the one that is further from the gas nearby comes first, or else the higher
            nearby = next((t for n in NEIGHBOURS[::-1] if (t := known(readings, n)) is not None), -inf)
            middle = good[0][0] if good[0][0] + middle >= 2 * nearby else middle
        temp, name = max(good, key=lambda each: abs(each[0] - middle))
        if abs(temp - middle) > limit:
            peers = [
                say("{other} {value:.0f} °C", other=other, value=value)
                for value, other in good
                if other != name
            ]
            against = peers[0] if len(peers) == 1 else say("{one} and {other}", one=peers[0], other=peers[1])
            yield (
                "thermocouple_disagrees",
                say("{name} reads {temp:.0f} °C, against {against}", name=name, temp=temp, against=against),
            )

    def _probes_apart(self, readings: Mapping[str, Reading], active: Set[str]) -> Causes:
        dry = converted(self._chamber.conversions, readings)
        good = {name: o2 for name in self._chamber.probes if (o2 := dry[name].good) is not None}
        limit = self._o2_spread * (_DEADBAND if "o2_probe_disagrees" in active else 1)
        if good and max(good.values()) - min(good.values()) > limit:
            each = (say("{name} reads {o2:.1f} %", name=name, o2=o2) for name, o2 in good.items())
            yield "o2_probe_disagrees", joined(each)

    def _limits(
        self, readings: Mapping[str, Reading], active: Set[str], applies: Mapping[str, bool]
    ) -> Causes:
        for name, signal, when, below, above, deadband in self._process:
            value = readings[signal].measured
            if value is None or not applies[when]:
                continue
            band = deadband if name in active else 0.0
            if above is not None and value > above - band:
                label, shown = self._shown(signal, value)
                yield name, say("{label} is {value}, above {limit:g}", label=label, value=shown, limit=above)
            elif below is not None and value < below + band:
                label, shown = self._shown(signal, value)
                yield name, say("{label} is {value}, below {limit:g}", label=label, value=shown, limit=below)

    def _shown(self, signal: str, value: float) -> tuple[str, str]:
        definition = self._definitions[signal]
        return definition.label, quantity(value, definition.decimals, definition.unit)

    def _actuators(self, readings: Mapping[str, Reading], active: Set[str], fired: bool) -> Causes:
        deviation = self._rules.actuator_deviation
        for name, demand, feedback in self._positions:
            asked, got = readings[demand].good, readings[feedback].good
            limit = deviation * (_DEADBAND if name in active else 1)
            if asked is not None and got is not None and abs(asked - got) > limit:
                yield name, say("It is at {got:.0f} %, and was asked for {asked:.0f} %", got=got, asked=asked)
        for name, request, least_asked, running, least_running in self._drives:
            # A drive that failed is not mended by its pause: the alarm stands until it is seen to run.
            asked, got = readings[request].good or 0.0, readings[running].good
            still = got is not None and got < least_running
            if still and (asked > least_asked or (fired and name in active)):
                yield (
                    name,
                    say("{request} is on, and {running} shows nothing", request=request, running=running),
                )


def _grouped(family: str, members: Mapping[str, str], active: Set[str]) -> Causes:
    many = len(members) > _MANY or (family in active and len(members) > 1)
    if many:
        yield family, joined(members)
    for member, text in members.items():
        if not many or f"{family}.{member}" in active:
            yield f"{family}.{member}", text
