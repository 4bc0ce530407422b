"""The legal conditions of combustion, judged by their means over a few minutes while waste burns.

A mean below its limit breaks the rule, however little time it rests on. A mean proves the rule kept only if
no more of its time is unknown than a valid half-hour may lack.
"""

from dataclasses import dataclass

import numpy as np

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.compliance.digest import Digest
from kilnctl.compliance.means import Averages
from kilnctl.compliance.verdicts import Check, When, runs
from kilnctl.plant.conditions import CONDITIONS, RESIDENCE, TEMPERATURE, Condition
from kilnctl.vocabulary.messages import joined, plural, say

_HALF_A_DIGIT = 0.00500001  # means are compared to two decimals


@dataclass(frozen=True)
class Proof:
    """What the record of a period shows of one condition."""

    condition: Condition
    limits: list[float]  # those in force, in turn
    minutes: list[int]
    means: int
    lowest: float | None
    below: list[When]  # each mean's time
    unproven: list[When]
    unknown_s: float  # all of it, also where it is too little to leave a mean unproven

    def check(self) -> Check:
        rule = say(
            "No {minutes}-minute mean below {limit} {unit} while waste burns",
            minutes=joined((str(each) for each in self.minutes), "/"),
            limit=joined((say("{limit:g}", limit=each) for each in self.limits), " → "),
            unit=self.condition.unit,
        )
        findings = []  # the last is that of the times
        if self.unproven:
            findings.append(
                say("not measured or not recorded for {hours:.2f} h", hours=self.unknown_s / 3600)
            )
        if self.below or (self.means and not self.unproven):
            findings.append(
                plural(
                    "{below:,} of {count:,} mean below",
                    "{below:,} of {count:,} means below",
                    self.means,
                    below=len(self.below),
                )
            )
        if self.below:
            findings.append(say("the lowest {value:.2f} {unit}", value=self.lowest, unit=self.condition.unit))
        return Check(
            self.condition.label,
            rule,
            "not_met"
            if self.below
            else "not_demonstrated"
            if self.unproven
            else "met"
            if self.means
            else "not_judged",
            joined(findings or [say("no mean to judge")], "; "),
            times=runs(self.below or self.unproven),
        )


def is_logged(digest: Digest, condition: Condition) -> bool:
    """Whether the record holds it at all, good or bad. A flow alone says nothing of the residence time."""
    if condition is RESIDENCE and not is_logged(digest, TEMPERATURE):
        return bool(digest[f"good.{condition.signal}"].any())
    return bool(digest[f"present.{condition.signal}"].any())


def proofs(averages: Averages, start: int, end: int) -> list[Proof]:
    """For each condition that the record holds, over the time in which the site measured it."""
    found = [_proof(averages, each, start, end) for each in CONDITIONS if is_logged(averages.digest, each)]
    return [each for each in found if each.limits]


def _proof(averages: Averages, condition: Condition, start: int, end: int) -> Proof:
    digest, begin = averages.digest, start
    limits, minutes, below, unproven = list[float](), list[int](), list[When](), list[When]()
    count, lowest, unknown_s = 0, np.inf, 0.0
    for _, until, settings in averages.timeline.pieces(start, end):
        finish = start + int(until - start) // HALF_HOUR_S * HALF_HOUR_S  # half-hours that end under these
        if finish == begin:
            continue
        if condition.interlock in dict(settings.not_measured):
            begin = finish
            continue
        limit, each_s = settings.minima[CONDITIONS.index(condition)], settings.rules.combustion_minutes * 60
        burning_s, unwatched_s, good_s, total = (
            digest.sums(name, begin, finish, each_s)
            for name in ("burning", "unwatched", f"good.{condition.signal}", f"total.{condition.signal}")
        )
        means = np.divide(total, good_s, out=np.full(len(total), np.inf), where=good_s > 0)
        lacking_s = np.round(burning_s + unwatched_s - good_s, 3)
        spare_s = round(each_s * (1 - settings.rules.least_minutes / 30), 3)
        if condition is RESIDENCE and settings.rules.residence_time == "verified":
            spare_s = np.inf
        for found, where in ((below, means < limit - _HALF_A_DIGIT), (unproven, lacking_s > spare_s)):
            found += [When(at, at + each_s) for at in (begin + np.flatnonzero(where) * each_s).tolist()]
        count, lowest = count + int((good_s > 0).sum()), min(lowest, means.min())
        unknown_s += float(lacking_s.sum())
        limits.append(limit)
        minutes.append(each_s // 60)
        begin = finish
    return Proof(
        condition,
        list(dict.fromkeys(limits)),
        list(dict.fromkeys(minutes)),
        count,
        float(lowest) if count else None,
        below,
        unproven,
        unknown_s,
    )
