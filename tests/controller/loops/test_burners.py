"""One burner's demand in one scan. The afterburner's setpoint is 872 °C, its floor 867 °C, its gain 0.89."""

import pytest
from pytest import approx

from kilnctl.controller.loops.burners import Burners
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Situation
from tests.support.bench import read, site

FLOOR = "temperature floor"
UNGUARDED = ("devices.far.port=5021", "signals.afterburner_burner_run.device=far")


class Burner:
    def __init__(self, *overrides, name="afterburner_burner", manual=None):
        config = site(*overrides)
        self.burners, self.loop = Burners(config), Loop(name, config.control.loops[name], "°C")
        self.loop.manual = manual

    def demand(self, temp, was=0.0, alight=False, dt=100, waste=1, shift=0, seen=(), **now):
        self.loop.measurement = temp
        readings = read(waste_burning=waste, **dict(seen))
        situation = Situation(readings, "running", True, now.pop("permit", False), 0, dict, **now)
        return self.burners.demand(self.loop, situation, Plan(burner_shift=shift), alight, was, dt)


@pytest.mark.parametrize(
    ("temp", "given", "run"),
    [
        (874.5, {}, 1),
        (875, {}, 0),
        (880, {"shift": 6}, 1),
        (889.5, {"alight": True}, 1),
        (890, {"alight": True, "was": 0.5}, 0),
        (890, {"alight": True, "was": 0.6}, 1),
        (500, {"ramp_c": 400}, 0),
        (880, {"ramp_c": 900}, 0),
        (500, {"firing": False}, 1),
        (500, {"afterburner_firing": False}, 0),
    ],
)
def test_the_burner_lights_near_its_target_and_goes_out_well_above_it_at_least_fire(temp, given, run):
    found = Burner().demand(temp, **given)
    assert found[0] == run and (run or found[1] == 0)


def test_the_kilns_burner_is_owed_nothing_and_takes_no_shift():
    kiln = Burner(name="kiln_burner")
    assert kiln.demand(763, shift=10) == kiln.demand(700, firing=False) == (0, 0)
    assert (kiln.loop.override, kiln.loop.mode) == ("running", "auto")
    assert kiln.demand(762.5, afterburner_firing=False)[0] == 1
    assert kiln.demand(None) == (0, 0) and (kiln.loop.override, kiln.loop.mode) == ("no temperature", "hold")


@pytest.mark.parametrize(
    ("given", "run"), [({"waste": 0}, 0), ({"waste": 0, "permit": True}, 1), ({"waste": None}, 1)]
)
def test_blind_unguarded_or_shut_by_hand_it_fires_only_for_waste(given, run):
    unguarded = Burner(*UNGUARDED)
    assert Burner().demand(None, **given)[0] == unguarded.demand(800, **given)[0] == run
    assert Burner(manual=0).demand(800, **given)[0] == run
    assert run or unguarded.loop.override == "unsafe settings"


@pytest.mark.parametrize(
    ("manual", "temp", "given", "found", "override"),
    [
        (0, 869.5, {}, (1, 0), FLOOR),
        (0, 870, {}, (0, 0), None),
        (0.5, 950, {}, (1, 0.5), None),
        (0.5, 950, {"waste": 0}, (1, 0.5), None),
        (5, None, {"waste": 0}, (1, 5), None),
        (20, 867, {"was": 20}, (1, 20), None),
        (20, 867, {"was": 21}, (1, 21), FLOOR),
        (20, None, {"was": 70}, (1, 30), FLOOR),
        (40, None, {}, (1, 40), None),
        (None, None, {"was": 70}, (1, 70), FLOOR),
        (None, None, {"seen": {"stand_in_temp": 894.5}}, (1, 0), FLOOR),
        (None, None, {"seen": {"stand_in_temp": 895}}, (0, 0), None),
        (None, None, {"seen": {"kiln_temp": 950}}, (1, 30), FLOOR),
        (None, None, {"seen": {"kiln_temp": 772}}, (1, 65), FLOOR),
        (None, None, {"seen": {"kiln_temp": 400}}, (1, 100), FLOOR),
    ],
)
def test_the_floor_takes_over_only_where_it_asks_for_more(manual, temp, given, found, override):
    burner = Burner(manual=manual)
    assert (burner.demand(temp, **given), burner.loop.override) == (approx(found), override)


def test_the_floor_is_never_above_the_setpoint_and_a_blind_burner_rises_at_its_rate():
    assert Burner("control.loops.afterburner_burner.setpoint=862", manual=0).demand(865) == (0, 0)
    burner = Burner()
    assert burner.demand(None, 10, dt=0.5, seen={"kiln_temp": 400}) == (1, 10 + burner.loop.tuning.rate / 2)


@pytest.mark.parametrize("between", ["nothing", "the kiln's burner", "auto", "a stop", "the PLC"])
def test_the_floor_fires_harder_as_it_cools_and_starts_without_a_bump_after_a_break(between):
    burner = Burner(manual=0)
    burner.demand(867, 20)
    if between == "the kiln's burner":
        own, burner.loop = burner.loop, Burner(name="kiln_burner").loop
        burner.demand(700)
        burner.demand(700, firing=False)
        burner.loop = own
    elif between == "the PLC":
        burner.burners.track()
    elif between != "nothing":
        burner.loop.manual = None
        burner.demand(867, afterburner_firing=between == "auto")
        burner.loop.manual = 0
    assert burner.demand(857, 20)[1] == approx(28.9 if between in ("nothing", "the kiln's burner") else 20)


def test_a_burner_that_lights_late_is_held_back_and_says_so():
    burner = Burner(manual=80)
    assert (
        burner.demand(900, 80, seen={"afterburner_burner_flame": 0}) == (1, 80) and not burner.loop.override
    )
    assert burner.demand(900, 80, seen={"afterburner_burner_flame": 1}) == (1, 15)
    assert burner.loop.override == "lighting"


@pytest.mark.parametrize(
    ("temp", "manual", "waste", "shift", "run", "override"),
    [
        (871, None, 1, -5, True, None),
        (876, None, 1, 5, True, None),
        (800, 49, 0, 0, False, None),
        (800, 49, 1, 0, True, FLOOR),
        (800, 50, 1, 0, True, None),
    ],
)
def test_an_on_off_burner_never_aims_lower_and_has_its_floor_only_for_waste(
    temp, manual, waste, shift, run, override
):
    burner = Burner(manual=manual)
    burner.loop.measurement = temp
    now = Situation(read(waste_burning=waste), "running", True, False, 0, dict)
    assert (
        burner.burners.switch(burner.loop, now, Plan(burner_shift=shift), False),
        burner.loop.override,
    ) == (run, override)


@pytest.mark.parametrize(("above_c", "run"), [(-0.5, True), (0, False)])
def test_an_on_off_kiln_burner_lights_below_its_own_setpoint(above_c, run):
    kiln, now = Burner(name="kiln_burner"), Situation(read(waste_burning=1), "running", True, False, 0, dict)
    kiln.loop.measurement = kiln.loop.setpoint + above_c
    assert kiln.burners.switch(kiln.loop, now, Plan(burner_shift=10), False) is run
