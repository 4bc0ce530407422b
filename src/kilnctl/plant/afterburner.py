"""The afterburner's temperature, O2 and residence time, from sensors that may have failed.

- A bad sensor votes to stop. Of three, one vote is outvoted, so that one broken thermocouple stops nothing.
  Of two or one, none is: nothing says which of two is right.
- A sensor that a record does not hold was not fitted, and has no vote. One that it holds as bad has failed.
- The residence time takes the median temperature, and of two the higher, since hotter gas leaves sooner.
- Unknown cooling air counts as none, which can only make the residence time shorter. A flow that is too low
  to be true would make it longer, so it is taken for a blocked probe.
- Another system's log may state a figure and hold its sensors too. Then the lower of the two counts.

`kilnctl.plant.columns` has the same rules for whole columns.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kilnctl.plant.catalogue import O2_PROBES, THERMOCOUPLES
from kilnctl.plant.conversions import KELVIN, Conversion, converted
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.readings import Reading

_ABSENT = Reading.bad(say("not in the log"))
NOT_MEASURED = Reading.bad(say("not measured"))
_NO_THERMOCOUPLE = Reading.bad(say("no good thermocouple"))


class Chamber(NamedTuple):
    """Flows are in Nm³/h."""

    volume_m3: float
    least_flow: float
    most_cooling_air: float
    probes: tuple[str, ...] = O2_PROBES
    conversions: tuple[Conversion, ...] = ()

    @property
    def conversions_need(self) -> list[str]:
        return [name for each in self.conversions for name in each.needs]

    def residence_time(self, net_flow: Any, temp_c: Any) -> Any:
        """Seconds, from numbers or from arrays."""
        return 3600 * self.volume_m3 / (net_flow * (temp_c + KELVIN) / KELVIN)

    def flow_for(self, seconds: Any, temp_c: Any) -> Any:
        """The net flow that stays for this long."""
        return 3600 * self.volume_m3 / seconds / ((temp_c + KELVIN) / KELVIN)


class Afterburner(NamedTuple):
    voted_temp: Reading  # at or above a limit exactly when the vote on that limit passes
    median_temp: Reading  # of the good thermocouples; of two, the higher
    lower_temp: Reading  # likewise, but of two the lower: no single thermocouple can raise it
    residence_time: Reading
    oxygen: Reading  # voted


def deciding_rank(fitted: Any, good: Any) -> Any:
    """Which of the good sensors decides the vote, the lowest being 0. Negative if the bad ones do."""
    return (fitted == 3) - (fitted - good)


def measure(chamber: Chamber, readings: Mapping[str, Reading]) -> Afterburner:
    """From readings that are `converted` already."""
    voted, good = _vote(THERMOCOUPLES, readings)
    median = Reading(good[len(good) // 2]) if good else voted
    lower = Reading(good[(len(good) - 1) // 2]) if good else voted
    return Afterburner(
        voted,
        median,
        lower,
        _residence_time(chamber, readings, median.good),
        _oxygen(chamber.probes, readings),
    )


def measure_recorded(chamber: Chamber, readings: Mapping[str, Reading], imported: bool) -> Afterburner:
    """From the signals that one row of history holds, which may be the figures without their sensors."""
    temp, residence = readings.get("afterburner_temp", _ABSENT), readings.get("residence_time", _ABSENT)
    if readings.keys().isdisjoint(THERMOCOUPLES):
        readings = {**readings, THERMOCOUPLES[0]: temp}
    if readings.keys().isdisjoint(chamber.probes):
        readings = {**readings, chamber.probes[0]: _ABSENT}
    found = measure(chamber, converted(chamber.conversions, {"flue_flow": _ABSENT, **readings}))
    if imported:
        found = found._replace(voted_temp=_lower(found.voted_temp, temp))
    if imported or "flue_flow" not in readings:
        found = found._replace(residence_time=_lower(found.residence_time, residence))
    return found


def _lower(worked_out: Reading, stated: Reading) -> Reading:
    if stated.good is None or (worked_out.good is not None and worked_out.good <= stated.good):
        return worked_out
    return stated


def _vote(sensors: Sequence[str], readings: Mapping[str, Reading]) -> tuple[Reading, list[float]]:
    """Its outcome, and the good values from the lowest up."""
    fitted = [name for name in sensors if name in readings]
    good = sorted([value for name in fitted if (value := readings[name].good) is not None])
    if (rank := deciding_rank(len(fitted), len(good))) >= 0:
        return Reading(good[rank]), good
    failed = (_blamed(name, readings) for name in fitted if readings[name].good is None)
    return Reading.bad(joined(failed, "; ")), good


def _blamed(name: str, readings: Mapping[str, Reading]) -> str:
    return say("{signal}: {reason}", signal=name, reason=readings[name].reason)


def _oxygen(probes: Sequence[str], readings: Mapping[str, Reading]) -> Reading:
    fitted = [readings[name] for name in probes if name in readings] or [NOT_MEASURED]
    return fitted[0] if len(fitted) == 1 else _vote(probes, readings)[0]


def _residence_time(chamber: Chamber, readings: Mapping[str, Reading], temp: float | None) -> Reading:
    if "flue_flow" not in readings:
        return NOT_MEASURED
    if (flow := readings["flue_flow"].good) is None:
        return Reading.bad(_blamed("flue_flow", readings))
    if temp is None or temp <= -KELVIN:
        return _NO_THERMOCOUPLE
    cooling = readings["cooling_air_flow"].good if "cooling_air_flow" in readings else None
    net = flow - min(max(cooling or 0.0, 0.0), chamber.most_cooling_air)
    if net < chamber.least_flow:
        return Reading.bad(say("a flow of {flow:.0f} Nm³/h points to a blocked probe", flow=net))
    return Reading(chamber.residence_time(net, temp))
