import pytest
from pytest import approx

from kilnctl.controller.journal import Journal
from kilnctl.controller.part import Absence
from kilnctl.controller.waste import Waste
from tests.support.bench import read, site

SITES = {
    "ram": ({}, {"charge_weight": 0, "ram_home": 1, "gate_shut": 1}),
    "screw": ({"feeder": "screw"}, {"feed_rate": 0, "screw_speed": 0}),
    "minimal": ({"minimal": True}, {}),
}
PUSHING = {"feeder_running": 1, "ram_home": 0, "gate_shut": 0}
TURNING = {"feeder_running": 1, "feed_rate": 720, "screw_speed": 60}


class Kiln:
    """With a burn-out of 100 s. It begins empty, unless told."""

    def __init__(self, kind="ram", temp=300):
        choices, idle = SITES[kind]
        self.journal = Journal()
        self.waste = Waste(site("control.burn_out=100s", **choices), self.journal)
        self.idle = idle | {"plc_counter": 1, "feeder_running": 0, "afterburner_temp": temp}
        self.permit, self.legal = False, True

    def hold(self, seconds=0.5, dt=0.5, commanded=False, halted=False, **changes):
        """Returns what is left of the burn-out."""
        readings = read(**self.idle | changes)
        for _ in range(round(seconds / dt)):
            self.waste.burn(readings, halted, dt)
            self.waste.observe(readings, commanded, self.permit, self.legal, dt)
        return self.waste.burn_out_left_s

    def charges(self):
        return [(each.data["kg"], each.data["permit"], each.data["legal"]) for each in self.journal.events]

    def unseen_stroke(self, kg=40, left=0, **changes):
        self.hold(charge_weight=kg)
        return self.hold(2.5, charge_weight=left, **changes)


@pytest.mark.parametrize(
    ("kind", "sign"),
    [("ram", {"commanded": True}), ("ram", {"feeder_running": 1}), ("screw", {"feed_rate": 45.5})],
)
def test_any_one_sign_of_feeding_begins_the_burn_out_anew(kind, sign):
    kiln = Kiln(kind)
    assert kiln.hold(**({"feed_rate": 45} if kind == "screw" else {})) == 0 and not kiln.waste.burning
    assert (kiln.hold(**sign), kiln.hold(99.5, 0.5)) == (100, 0.5) and kiln.waste.burning
    assert kiln.hold(1) == 0 and not kiln.waste.burning


@pytest.mark.parametrize("blind", [{"halted": True}, {"plc_counter": None}, {"afterburner_temp": None}])
def test_time_that_is_unseen_or_in_an_emergency_burns_nothing_out_until_the_plant_is_cold(blind):
    kiln = Kiln()
    kiln.hold(commanded=True)
    assert kiln.hold(5, **blind) == 100
    assert kiln.hold(afterburner_temp=20, kiln_temp=200) == kiln.hold(afterburner_temp=20) + 0.5 == 99.5
    kiln.hold(**blind)
    assert kiln.hold(afterburner_temp=199) == 0


@pytest.mark.parametrize(("temp", "left"), [(650, 100), (649, 0), (None, 100)])
def test_a_hot_plant_with_no_known_past_holds_waste_once_it_is_seen(temp, left):
    kiln = Kiln(temp=temp)
    assert kiln.hold(plc_counter=None) == 0
    assert kiln.hold(halted=True) == left


@pytest.mark.parametrize(
    ("unwatched", "temp", "left"), [(True, 900, 99.5), (False, 900, 89.5), (False, 199, 0)]
)
def test_after_an_absence_a_hot_plant_may_have_been_fed_and_a_cold_one_has_burnt_out(unwatched, temp, left):
    kiln = Kiln()
    kiln.hold(commanded=True)
    kiln.hold(10)
    kiln.waste.wake(Absence(10, unwatched))
    assert kiln.hold(afterburner_temp=temp) == left


def test_a_doubted_heat_holds_no_waste_on_a_cold_plant():
    kiln = Kiln(temp=900)
    kiln.hold()
    kiln.waste.doubt()
    assert kiln.hold(afterburner_temp=20) == 0


def test_nothing_burns_out_while_nothing_can_tell_whether_it_is_fed():
    kiln = Kiln()
    kiln.hold(**PUSHING)
    assert kiln.hold(5, feeder_running=None, ram_home=0) == 100 and not kiln.charges()
    assert kiln.hold(5, feeder_running=None) == 95.5 - 0.5 and kiln.charges()
    assert kiln.hold(5, ram_home=None, gate_shut=None) == 90


@pytest.mark.parametrize(
    ("before", "after", "kg", "total"),
    [(40.26, 2, 38.3, 38.26), (2, 4, 0, 0), (None, 0, None, 0), (9, None, None, 0)],
)
def test_a_charge_is_what_the_weigher_lost(before, after, kg, total):
    kiln = Kiln()
    kiln.permit = True
    kiln.hold(charge_weight=before)
    kiln.hold(2, charge_weight=20, **PUSHING)
    assert not kiln.waste.feeding_unpermitted
    kiln.hold(4, charge_weight=after)
    assert kiln.charges() == [(kg, True, True)]
    assert (kiln.waste.last_kg, kiln.waste.total_kg) == (kg, approx(total))


@pytest.mark.parametrize("legal", [False, None])
@pytest.mark.parametrize(("since_s", "allowed"), [(1, True), (1.5, False)])
def test_a_stroke_that_is_seen_within_a_second_of_the_permit_had_it(since_s, allowed, legal):
    kiln = Kiln()
    kiln.permit = True
    kiln.hold()
    kiln.permit, kiln.legal = False, legal
    kiln.hold(since_s - 0.5)
    kiln.hold(**PUSHING)
    assert kiln.waste.feeding_unpermitted != allowed
    kiln.hold(20 - since_s, **PUSHING)
    assert kiln.waste.feeding_unpermitted != allowed
    kiln.hold(**PUSHING)
    assert kiln.waste.feeding_unpermitted
    kiln.hold()
    assert kiln.charges() == [(0, allowed, allowed or legal)] and not kiln.waste.feeding_unpermitted


@pytest.mark.parametrize("legal", [False, None])
@pytest.mark.parametrize(("since_s", "allowed"), [(19.5, True), (20, False)])
def test_a_stroke_that_only_the_weigher_shows_may_have_come_while_the_feeder_coasted(since_s, allowed, legal):
    kiln = Kiln()
    kiln.permit = True
    kiln.hold()
    kiln.permit, kiln.legal = False, legal
    kiln.hold(since_s - 3)
    assert kiln.unseen_stroke() == 99.5
    assert kiln.charges() == [(40, allowed, allowed or legal)]


@pytest.mark.parametrize(
    ("kg", "left", "charged"), [(8, 2, [6]), (7.5, 0, []), (40, 10.5, []), (40, None, [])]
)
def test_the_weigher_shows_a_stroke_when_a_real_load_has_been_gone_for_two_seconds(kg, left, charged):
    kiln = Kiln()
    for _ in range(2):
        kiln.hold(charge_weight=kg)
        assert kiln.hold(2, charge_weight=left) == 0
    kiln.hold(5, charge_weight=left)
    assert [each[0] for each in kiln.charges()] == charged


def test_two_real_charges_in_a_row_that_the_contact_misses_are_its_fault():
    kiln, faults = Kiln(), []
    for kg, left, contact in ((40, 0, 0), (9, 1.5, 0), (8, 0, 0), (40, 0, None), (40, 0, 0), (40, 0, 0)):
        kiln.unseen_stroke(kg, left, feeder_running=contact)
        faults.append("stays off" in kiln.waste.contact_fault)
    assert faults == [False, False, True, False, False, True]
    kiln.hold(**PUSHING)
    assert not kiln.waste.contact_fault and kiln.waste.save()["missed"] == 0


def test_commanded_strokes_that_the_contact_misses_are_its_fault_too():
    kiln = Kiln()
    for kg, wrong in ((40, False), (None, False), (40, True)):
        kiln.hold(charge_weight=kg)
        kiln.hold(60, dt=10, commanded=True)
        kiln.hold()
        assert bool(kiln.waste.contact_fault) == wrong


def test_a_screws_feed_is_recorded_every_five_minutes_but_not_while_it_coasts():
    kiln = Kiln("screw")
    kiln.permit = True
    kiln.hold(300, 10, **TURNING)
    assert kiln.charges() == []
    kiln.hold(300, 10, **TURNING)
    assert kiln.charges() == [(60, True, True)]
    kiln.permit = False
    kiln.hold(19.5, **TURNING)
    assert len(kiln.charges()) == 1
    kiln.hold(**TURNING)
    assert kiln.charges()[1] == (63.9, True, True) and kiln.waste.total_kg == approx(124)


def test_a_screw_that_delivers_for_a_minute_with_its_contact_off_shows_the_contact_wrong():
    kiln = Kiln("screw")
    kiln.hold(59.5, **TURNING | {"feeder_running": 0})
    assert not kiln.waste.contact_fault
    kiln.hold(**TURNING | {"feeder_running": 0})
    assert "stays off" in kiln.waste.contact_fault


@pytest.mark.parametrize(
    ("kind", "sign", "other"),
    [
        ("ram", {"feeder_running": 1}, {"ram_home": 0}),
        ("ram", {"feeder_running": 1}, {"commanded": True}),
        ("screw", {"feeder_running": 1}, {"screw_speed": 60}),
        ("screw", {"feed_rate": 500}, {"screw_speed": 60}),
    ],
)
def test_a_sign_that_two_others_deny_for_a_minute_is_stuck_until_it_goes_off(kind, sign, other):
    kiln, (name,) = Kiln(kind), sign
    kiln.hold(50, 10, **sign)
    kiln.hold(**sign, **other)
    assert kiln.hold(59.5, **sign) == 100 and not kiln.waste.contact_fault
    assert kiln.hold(**sign) == 100 and bool(kiln.waste.contact_fault) == (name == "feeder_running")
    assert kiln.hold(**sign) == 99.5
    assert kiln.hold(**sign, **other) == 100
    kiln.hold(**{name: None})
    assert kiln.hold(**sign) < 100
    kiln.hold()
    assert kiln.hold(**sign) == 100 and not kiln.waste.contact_fault


@pytest.mark.parametrize("contact", [0, None])
def test_the_permit_counts_as_feeding_only_where_nothing_weighs_the_waste(contact):
    weighed, kiln = Kiln(), Kiln("minimal")
    kiln.hold(10)
    weighed.permit = kiln.permit = True
    assert weighed.hold(feeder_running=contact) == 0
    for _ in range(2):
        assert kiln.hold(99.5, feeder_running=contact) == 100 and not kiln.waste.long_unfed
        kiln.hold(feeder_running=contact)
        assert kiln.waste.long_unfed
        kiln.hold(feeder_running=1)
    kiln.hold(100, 10)
    kiln.permit = False
    assert kiln.hold(100, 10) == 0 and not kiln.waste.long_unfed


def test_a_sign_that_is_denied_from_its_first_scan_has_its_whole_minute():
    kiln = Kiln()
    kiln.hold(59.5, feeder_running=1)
    assert not kiln.waste.contact_fault


def test_a_commanded_stroke_feeds_though_its_contact_is_unknown():
    assert Kiln().hold(commanded=True, feeder_running=None) == 100


def test_a_screws_rate_counts_before_a_weigher():
    kiln = Kiln("screw")
    kiln.hold(charge_weight=40)
    kiln.hold(10, 10, charge_weight=40, **TURNING)
    kiln.hold(charge_weight=30)
    assert kiln.waste.last_kg == kiln.waste.total_kg == 2


@pytest.mark.parametrize("temp", [20, 900])
def test_a_memory_from_before_these_doubts_has_none_of_them(temp):
    kiln = Kiln(temp=temp)
    kiln.waste.load({"burning_for_s": 50}, restart=False)
    assert kiln.hold() == 49.5
    kiln.waste.load({"charge": {"permit": True, "legal": True}, "loaded_kg": 40, "missed": 1}, restart=False)
    kiln.hold()
    assert not kiln.waste.contact_fault


def test_what_has_gone_in_is_told_for_one_scan():
    ram, screw, told = Kiln(), Kiln("screw"), []
    assert ram.waste.charged_kg == 0
    for change in ({"charge_weight": 40}, {"charge_weight": 40, **PUSHING}, {}, {}):
        ram.hold(**change)
        told.append(ram.waste.charged_kg)
    screw.hold(2, **TURNING)
    assert told == [0, 0, 40, 0] and screw.waste.charged_kg == approx(0.1)
