"""The safety rules hold whatever happens in whatever order.

KILNCTL_STORIES=1000-1500 plays those seeds in the long test, at about 2 s of CPU each.
"""

import os
from collections import Counter

import pytest

from kilnctl.controller import sequence
from kilnctl.controller.holds import Holds
from kilnctl.controller.loops.burners import Burners
from kilnctl.controller.waste import Waste
from kilnctl.simulator.block import Watchdog
from tests.support.any_order import CHILL, LENGTH_S, SITES, Play, Story, broken_rule, draw, shortened
from tests.support.knockout import knock_out

START = (3, "say", "start")
RARE = (45,)  # the afterburner is too cold while kilnctl has the loops


def play(seeds, length_s=LENGTH_S, recover=True):
    seen = Counter()
    for seed in seeds:
        story = draw(seed)._replace(length_s=length_s)
        played = Play(story)
        try:
            played.run()
            stuck = recover and played.recover()
        except AssertionError as violation:
            pytest.fail(f"{violation}\n{shortened(story) if broken_rule(story) else story}")
        assert not stuck, f"Seed {seed} does not get going again once all is mended"
        seen += played.rules.seen
    print(*(f"Rule {rule}, {case}: {count}" for (rule, case), count in sorted(seen.items())), sep="\n")
    return seen


def test_the_rules_hold_on_each_site():
    assert {rule for rule, _ in play(range(len(SITES)), length_s=600, recover=False)} == {1, 3, 4, 5, 6, 7, 8}


@pytest.mark.long
def test_the_rules_hold_in_stories_that_reach_their_hard_cases():
    first, _, last = os.environ.get("KILNCTL_STORIES", "7-34").partition("-")
    seen = play({*range(int(first), int(last or first) + 1), *RARE})
    wanted = {
        1: (
            "permitted",
            "unknown",
            "stop pressed",
            "no fan",
            "no air",
            "bypass",
            "pressure",
            "kiln cold",
            "drum",
        ),
        3: ("away",),
        4: ("charged", "cold", "starved", "hasty"),
        5: ("too cold, by kilnctl", "held by kilnctl", "held by the PLC"),
        6: ("lit hot", "lit cold"),
        7: ("cause stands", "cause gone", "kilnctl away"),
        8: ("burning", "halted"),
    }
    rare = [(rule, case) for rule, cases in wanted.items() for case in cases if seen[rule, case] < 10]
    assert not rare or "KILNCTL_STORIES" in os.environ


def no_watchdog(patch):
    patch.setattr(Watchdog, "trip", lambda self: None)


def no_floor_in_manual(patch):
    patch.setattr(Burners, "_keep_hot", lambda self, loop, now, manual, *rest: (float(manual > 0), manual))


def no_purge(patch):
    patch.setattr(sequence.Sequence, "firing", property(lambda self: self.state != "stopped"))


def no_inherited_emergency(patch):
    inherited = Holds.inherited
    patch.setattr(Holds, "inherited", lambda *given: inherited(*given) and 0)


def a_restart_forgets_the_waste(patch):
    patch.setattr(Waste, "wake", lambda self, absence: setattr(self._memory, "burning_for_s", 0.0))


MANUAL = ((10, "say", "set afterburner_burner.mode manual"), (11, "say", "set afterburner_burner.output 0"))
LOST_STATE = ((30, "leave", False), (40, "come_back", False, "full"))
WEAKENINGS = {
    "Rule 1": (lambda patch: knock_out(patch, "bypass_open"), "hot", 60, (30, "fail", "bypass", "trip", 3)),
    "Rule 3": (no_watchdog, "hot", 40, (30, "leave", False)),
    "Rule 4": (
        lambda patch: knock_out(patch, "low_temperature"),
        "hot",
        200,
        *CHILL,
        (20, "fail", "afterburner_burner", "trip", 200),
    ),
    "Rule 5": (no_floor_in_manual, "hot", 200, *CHILL, *MANUAL),
    "Rule 6": (no_purge, "cold", 60),
    "Rule 7": (no_inherited_emergency, "hot", 100, (20, "fail", "emergency_stop", "trip", 5), *LOST_STATE),
    "Rule 8": (
        a_restart_forgets_the_waste,
        "hot",
        60,
        (25, "say", "stop"),
        (30, "leave", True),
        (31, "come_back", True, "full"),
    ),
}


@pytest.mark.parametrize("rule", WEAKENINGS)
def test_each_rule_notices_a_controller_that_is_weakened_against_it(rule, monkeypatch):
    weaken, start, length_s, *steps = WEAKENINGS[rule]
    story = Story("ram", start, 0, (START, *steps), length_s)
    assert broken_rule(story) is None
    weaken(monkeypatch)
    assert (broken_rule(story) or "").startswith(rule)


@pytest.mark.parametrize("equipment", ["air_fan", "primary_air", "secondary_air"])
def test_a_purge_with_no_air_is_none(equipment):
    played = Play(Story("ram", "cold", 0, ((0, "fail", equipment, "trip", 100), START), 135))
    played.run()
    assert not played.rules.true["gas_meter"]
    played.wait(30)
    assert played.rules.true["gas_meter"]


def test_a_clock_that_is_set_while_kilnctl_is_away_burns_nothing_out():
    away = ((60, "leave", True), (61, "step_clock", 280), (62, "come_back", True, "full"))
    assert Play(Story("ram", "hot", 0, (START, (50, "say", "stop"), *away), 120)).run()[8, "burning"] > 100


def test_a_burner_that_returns_does_not_puff_the_kiln():
    steps = (
        START,
        *CHILL,
        (7, "fail", "afterburner_burner", "trip", 150),
        (120, "say", "set secondary_air.mode auto"),
    )
    played = Play(Story("ram", "hot", 0, steps, 150))
    played.run()
    true = played.rules.true
    assert played.simulator.plc.demands["afterburner_burner_rate"] == 100
    for _ in range(180):
        played.wait(0.5)
        assert true["kiln_draught"] > 5
    assert true["afterburner_temp"] > 850
