"""The permit alone, on a small table whose faults a test reports."""

from dataclasses import replace

import pytest

from kilnctl.controller.checks import AtLeast, Facts, Fault, Latch, Reported
from kilnctl.controller.dangers import Danger
from kilnctl.controller.interlocks import Interlock
from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Absence
from kilnctl.controller.permit import Permit
from tests.support.bench import read, site
from tests.support.own_logic import own_site

SEEN, TOLD = Fault("seen", True), Fault("told")
BAD, STALE = Fault("bad", unknown=True), Fault("stale", False, Latch.NEVER, True, True)
SUDDEN = Fault("sudden", latch=Latch.AT_ONCE)
HEAT = AtLeast("Heat", "temp", 850, "°C", 10)


def row(name, **more):
    checks = (Reported("", name), Reported("", f"{name}_too"))
    return replace(Interlock(name, name, checks, "", True), **more)


def stops(danger):
    return lambda readings: Danger[danger]


TABLE = (
    row("link"),
    row("emergency_stop", danger=stops("FIRE"), by_hand=True),
    row("fan", danger=stops("FIRE"), waits_for_fans=True),
    row("boiler", danger=stops("FIRE"), delay_s=3),
    row("kiln", danger=stops("KILN")),
    row("doubted", danger=stops("NONE")),
    row("filter"),
    row("drum", latches=False),
    row("heat", checks=(HEAT,), latches=False, floor=HEAT, delay_s=1),
)


class Plant:
    """With a recovery time of 2 s. It is charging, unless told."""

    def __init__(self, charging=True):
        self.journal = Journal()
        self.permit = Permit(site("interlocks.recovery=2s"), self.journal)
        self.permit.table = {each.name: each for each in TABLE}
        if charging:
            self.permit.assume_charging()

    def hold(self, seconds=0.5, state="running", fire=True, ready=True, forced=None, temp=860, **faults):
        reported = {name: faults.get(name) for each in TABLE for name in (each.name, f"{each.name}_too")}
        for _ in range(round(seconds * 2)):
            self.permit.judge(Facts(read(temp=temp), reported), state, fire, forced, 0.5)
            self.permit.decide(state == "running", ready, 0.5)
        return self.permit

    def told(self):
        events, self.journal.events = self.journal.events, []
        return [f"{each.kind} {each.subject}" for each in events if each.kind in ("trip", "clear")]

    def words(self):
        return " ".join(each.text for each in self.journal.events)


@pytest.mark.parametrize(
    ("faults", "latches_s"),
    [
        ({"filter": TOLD}, 2.5),
        ({"filter": BAD}, 2.5),
        ({"filter": STALE, "filter_too": SUDDEN}, 0.5),
        ({"filter": TOLD, "link": STALE}, 2.5),
        ({"filter": BAD, "link": STALE}, None),
        ({"filter": STALE}, None),
        ({"drum": SUDDEN}, None),
        ({"forced": "filter"}, 0.5),
    ],
)
def test_a_fault_trips_at_once_and_latches_when_it_has_lasted(faults, latches_s):
    plant = Plant()
    for _ in range(2):
        assert not plant.hold((latches_s or 9) - 0.5, **faults).needs_reset
        assert not plant.hold().blocked_by
    assert plant.hold(latches_s or 9, **faults).needs_reset == bool(latches_s)
    assert not plant.permit.on and plant.hold().blocked_by == ["filter"] * bool(latches_s)


def test_a_fault_that_may_latch_counts_afresh_after_one_that_may_not():
    plant = Plant()
    plant.hold(2, filter=TOLD)
    plant.hold(filter=STALE)
    assert not plant.hold(2, filter=TOLD).needs_reset


def test_the_cause_is_the_present_one_and_after_it_the_one_that_latched():
    plant = Plant()
    plant.hold(filter=SUDDEN)
    permit = plant.hold(filter=TOLD, filter_too=BAD)
    assert (permit.cause("filter"), permit.is_tripped("filter"), permit.is_latched("filter")) == (
        "told; bad",
        True,
        True,
    )
    assert (plant.hold().cause("filter"), permit.is_tripped("filter"), permit.is_latched("drum")) == (
        "sudden",
        False,
        False,
    )


@pytest.mark.parametrize(
    ("state", "proven"),
    [("stopped", []), ("purge", ["link", "emergency_stop"]), ("warm_up", [each.name for each in TABLE])],
)
@pytest.mark.parametrize("charging", [True, False])
def test_only_what_has_been_healthy_while_it_was_needed_latches(state, proven, charging):
    plant = Plant(charging)
    plant.hold(1, state)
    assert [each.name for each in TABLE if plant.permit.is_proven(each.name)] == proven
    assert plant.hold(filter=SUDDEN).needs_reset == ("filter" in proven)
    assert not plant.hold(state="stopped").is_proven("link")


@pytest.mark.parametrize(
    ("name", "after_s", "danger"),
    [("emergency_stop", 0.5, "FIRE"), ("kiln", 2.5, "KILN"), ("boiler", 3.5, "FIRE")],
)
def test_a_measured_danger_that_lasts_is_an_emergency_until_its_reset(name, after_s, danger):
    plant = Plant()
    for _ in range(2):
        assert not plant.hold(after_s - 0.5, fire=False, **{name: SEEN}).danger
        plant.hold()
    permit = plant.hold(after_s, fire=False, **{name: SEEN})
    assert (permit.danger.name, permit.emergency.name, permit.dangers) == (
        danger,
        danger,
        {name: Danger[danger]},
    )
    assert plant.hold(1, **{name: SEEN}).reset(True) == permit.reset(False) == []
    assert (plant.hold().danger.name, permit.emergencies, permit.dangers) == (danger, (name,), {})
    assert permit.reset(True) == [name] and not (permit.danger or permit.needs_reset)


@pytest.mark.parametrize("faults", [{"kiln": BAD}, {"doubted": SEEN}, {"filter": SEEN}, {"boiler": TOLD}])
def test_a_fault_that_is_unmeasured_or_has_no_second_witness_is_no_emergency(faults):
    permit = Plant().hold(9, **faults)
    assert permit.needs_reset and not permit.dangers and not permit.emergencies


@pytest.mark.parametrize(
    ("name", "fire", "emergency"),
    [("kiln", True, True), ("kiln", False, False), ("fan", True, False), ("emergency_stop", False, True)],
)
def test_a_danger_that_was_there_from_the_start_is_an_emergency_only_with_a_fire_or_by_hand(
    name, fire, emergency
):
    permit = Plant(False).hold(3, fire=fire, **{name: SEEN, f"{name}_too": BAD})
    assert permit.danger and bool(permit.emergency) == permit.needs_reset == emergency


def test_the_worst_of_several_dangers_counts():
    plant = Plant(False)
    permit = plant.hold(3, kiln=SEEN, fan=SEEN)
    assert (permit.emergency, permit.danger) == (Danger.KILN, Danger.FIRE)
    permit.declare_emergency("link", "held", Danger.FIRE)
    permit.declare_emergency("link", "held", Danger.FIRE)
    assert (permit.emergency, plant.hold(kiln=SEEN).reset(False)) == (Danger.FIRE, ["link"])
    assert (permit.emergency, plant.hold().reset(False)) == (Danger.KILN, ["kiln"])
    permit.declare_emergency("kiln", "worse", Danger.FIRE)
    assert permit.emergency == Danger.FIRE


@pytest.mark.parametrize(
    ("faults", "at_rest", "cleared"),
    [
        ({"filter": BAD}, False, True),
        ({"filter": STALE}, False, False),
        ({"filter": BAD, "filter_too": TOLD}, False, False),
        ({"filter": TOLD}, True, True),
    ],
)
def test_a_reset_gets_past_a_bad_signal_and_at_rest_past_all_but_a_danger(faults, at_rest, cleared):
    plant = Plant()
    plant.hold(filter=SUDDEN)
    assert plant.hold(**faults).reset(at_rest) == ["filter"] * cleared


def test_a_bad_signal_that_was_reset_past_latches_again_only_after_it_has_been_good():
    plant = Plant()
    plant.hold(3, filter=BAD).reset(False)
    assert not plant.hold(9, filter=BAD).needs_reset
    plant.hold(3, filter=TOLD)
    plant.hold(filter=BAD).reset(False)
    for _ in range(2):
        plant.hold().reset(False)
        assert plant.hold(3, filter=BAD).needs_reset
    plant.hold().reset(False)
    assert plant.hold(3, filter=BAD).needs_reset


def test_a_limit_has_its_delay_and_then_its_margin_and_the_recovery_time():
    plant = Plant()
    for _ in range(2):
        permit = plant.hold(1, temp=849)
        assert permit.on and permit.timing and permit.are_met(("heat",), None)
        assert plant.hold(temp=855).on and not permit.timing
    assert not plant.hold(1.5, temp=849).on and not permit.timing and permit.left_s is None
    assert "margin" in plant.hold(9, temp=855).cause("heat")
    assert "849" in plant.hold(temp=849).cause("heat")
    assert (plant.hold(2).on, permit.left_s, permit.first_out, permit.timing) == (False, 0.5, "heat", True)
    assert plant.hold(temp=855).left_s is None and not plant.hold(2).on
    assert (plant.hold().on, permit.left_s, permit.first_out) == (True, None, None)
    assert plant.hold(1).on and plant.told() == ["trip heat", "clear heat"]


@pytest.mark.parametrize(("faults", "timing"), [({"filter": TOLD}, True), ({"drum": TOLD}, False)])
def test_time_matters_to_a_fault_until_it_has_latched(faults, timing):
    plant = Plant()
    assert plant.hold(2, **faults).timing == timing and not plant.hold(**faults).timing


@pytest.mark.parametrize(
    ("faults", "met"),
    [
        ({"drum": SEEN}, True),
        ({"forced": "filter"}, True),
        ({"filter": BAD}, None),
        ({"filter": BAD, "doubted": SEEN}, False),
    ],
)
def test_conditions_are_met_broken_or_unknown(faults, met):
    assert Plant().hold(**faults).are_met(("filter", "doubted"), faults.get("forced")) is met


@pytest.mark.parametrize(
    ("scan", "why"),
    [
        ({"drum": TOLD, "filter": TOLD}, "first cause filter"),
        ({"ready": False}, "taken the loops"),
        ({"state": "burn_out"}, "shutting down"),
    ],
)
def test_the_permit_says_once_why_it_went_and_once_that_it_is_back(scan, why):
    plant = Plant()
    assert not plant.hold(3 if "drum" not in scan else 1, **scan).on and plant.words().count(why) == 1
    plant.told()
    assert plant.hold(5).on and [each.kind for each in plant.journal.events].count("permit") == 1


def test_a_withdrawn_permit_waits_out_the_recovery_time_again():
    plant = Plant(False)
    assert not (plant.permit.on or plant.permit.timing or plant.permit.faults or plant.permit.danger)
    assert plant.permit.reset(True) == plant.permit.reset(False) == []
    for _ in range(2):
        plant.hold(3 if _ else 0.5).withdraw("it exits")
    assert plant.words().count("it exits") == 1 and not plant.permit.on and not plant.hold(2).on


@pytest.mark.parametrize(
    ("charging", "scan", "told"),
    [
        (True, {"link": STALE, "drum": STALE}, ["trip link"]),
        (False, {"link": STALE, "drum": STALE}, []),
        (True, {"state": "warm_up", "drum": TOLD, "filter": SUDDEN}, ["trip filter"]),
    ],
)
def test_a_trip_is_news_on_a_running_plant_with_its_link_or_when_it_latches(charging, scan, told):
    plant = Plant(charging)
    plant.hold(1, **scan)
    assert plant.told() == told


def test_the_first_cause_stays_until_the_plant_rests_and_only_an_emergency_outlasts_that():
    plant = Plant()
    plant.hold(drum=TOLD)
    permit = plant.hold(filter=SUDDEN, emergency_stop=SEEN)
    assert permit.first_out == "drum" and plant.told()
    permit.rest()
    assert permit.first_out is None and plant.hold().blocked_by == ["emergency_stop"] and plant.told() == []


def test_after_a_restart_the_link_must_prove_itself_again():
    permit = Plant().permit
    permit.wake(Absence(5, False))
    assert not permit.is_proven("link") and permit.is_proven("filter")


@pytest.mark.parametrize(
    ("gone", "blocked", "danger"),
    [("filter", [], "NONE"), ("kiln", ["link"], "KILN"), ("fan", ["link"], "FIRE")],
)
def test_an_emergency_outlives_its_equipment_and_a_latch_does_not(gone, blocked, danger):
    plant, after = Plant(), Plant(False)
    plant.hold(3, **{gone: SEEN}, doubted=SEEN)
    del after.permit.table[gone]
    after.permit.load(plant.hold().save(), restart=True)
    assert (after.permit.blocked_by, after.permit.emergency.name) == ([*blocked, "doubted"], danger)
    assert after.permit.reset(False) == [*blocked, "doubted"] and not after.permit.needs_reset


def test_the_table_is_the_sites():
    assert "low_oxygen" in Permit(site(), Journal()).table


def test_a_danger_counts_only_from_when_it_is_measured_and_witnessed_and_keeps_its_delay():
    unknown, doubted = Plant(), Plant()
    unknown.hold(3, kiln=BAD)
    doubted.hold(3, doubted=SEEN)
    doubted.permit.table["doubted"] = row("doubted", danger=stops("FIRE"))
    assert not unknown.hold(2, kiln=SEEN).danger and not doubted.hold(2, doubted=SEEN).danger
    assert not Plant().hold(3, boiler=SEEN, boiler_too=BAD).danger


def test_of_two_faults_the_one_that_latches_sooner_counts():
    assert Plant().hold(filter=SUDDEN, filter_too=TOLD).needs_reset


def test_a_lone_fault_is_explained_while_it_stands_and_its_latch_keeps_the_first_figures():
    plant, figures = Plant(), ["at 1"]
    fault = SUDDEN._replace(explained=lambda: figures[0])
    plant.hold(filter=fault)
    figures[0] = "at 2"
    assert plant.hold(filter=fault, filter_too=TOLD).cause("filter") == "sudden; told"
    assert plant.hold(filter=fault).cause("filter") == "at 2"
    assert plant.hold().cause("filter") == "at 1"


def test_the_first_cause_has_its_time_unless_it_is_a_latch_from_an_older_state():
    plant = Plant()
    plant.journal.begin(100.0)
    assert plant.hold(filter=SUDDEN).first_trip == ("sudden", 100.0)
    plant.permit.load(plant.permit.save() | {"first_out": None}, True)
    assert (plant.hold().first_out, plant.permit.first_trip) == ("filter", ("sudden", None))


@pytest.mark.parametrize("charging", [True, False])
def test_an_own_interlock_that_is_added_while_charging_is_needed_at_once(charging):
    permit = Permit(own_site(), Journal())
    permit.load(Plant(charging).permit.save(), False)
    assert permit.is_proven("scrubber") is charging
