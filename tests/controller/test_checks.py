import pytest

from kilnctl.controller.checks import AtLeast, AtMost, Contact, Facts, Fault, Known, Latch, Own, found
from kilnctl.controller.interlocks import Interlock, interlocks
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.vocabulary.readings import Reading
from tests.support.bench import HEALTHY, read, site

LEAST, MOST = AtLeast("X", "x", 5, "m", 2), AtMost("X", "x", 5, "m")
CONTACT, KNOWN = Contact("It is off", "x", 1), Known("", ("y", "x"), "y")
SILENT = Reading.stale("silent")


def facts(value):
    return Facts(read(x=value, y=1), {})


@pytest.mark.parametrize(
    ("check", "value", "fault"),
    [
        (LEAST, 5, None),
        (LEAST, 4.9999, ("X is 4.99 m, below 5 m", True, "IF_IT_LASTS", False, False)),
        (LEAST, None, ("X is unknown (broken)", False, "IF_IT_LASTS", True, False)),
        (LEAST, SILENT, ("X is unknown (silent)", False, "NEVER", True, True)),
        (MOST, 5, None),
        (MOST, 5.0001, ("X is 5.01 m, above 5 m", True, "IF_IT_LASTS", False, False)),
        (MOST, None, ("X is unknown (broken)", False, "IF_IT_LASTS", True, False)),
        (AtMost("X", "x", 5, "m", False), None, ("X is unknown (broken)", False, "NEVER", True, False)),
        (CONTACT, 1, None),
        (CONTACT, 0, ("It is off", True, "IF_IT_LASTS", False, False)),
        (CONTACT, None, ("x is unknown (broken)", False, "IF_IT_LASTS", True, False)),
        (KNOWN, 0, None),
        (KNOWN, None, ("x is unknown (broken)", False, "IF_IT_LASTS", True, False)),
    ],
)
def test_what_each_kind_of_check_finds(check, value, fault):
    seen = check.fault(facts(value))
    assert (seen and (seen.text, seen.measured, seen.latch.name, seen.unknown, seen.stale)) == fault


def test_an_unknown_signal_of_the_catalogue_is_named_by_its_label():
    fault = Contact("", "bypass_open", 0).fault(Facts(read(bypass_open=None), {}))
    assert fault.text == f"{CATALOGUE['bypass_open'].label} is unknown (broken)"


def test_an_own_check_gives_what_its_formula_found():
    seen = Fault("dry")
    found_by = (None, {"other": seen}, {"scrubber": seen})
    assert [Own("", "scrubber", ()).fault(Facts({}, {}, own)) for own in found_by] == [None, None, seen]


def test_the_margin_is_regained_on_it_and_never_unknown():
    assert [LEAST.has_margin(facts(value)) for value in (7, 6.9, None)] == [True, False, False]
    assert AtLeast("X", "x", 5, "m").has_margin(facts(5))


def test_a_reported_fault_is_neither_measured_nor_unknown():
    assert (found(""), found("jam")) == (None, Fault("jam", False, Latch.IF_IT_LASTS, False, False))
    assert Latch.NEVER < Latch.IF_IT_LASTS < Latch.AT_ONCE


def test_the_table_says_which_contacts_are_healthy_and_which_faults_are_special():
    table = interlocks(site())
    checks = [check for each in table for check in each.checks]
    contacts = {check.signal: check.healthy for check in checks if isinstance(check, Contact)}
    assert contacts == {name: HEALTHY.get(name, 0) for name in contacts} and len(contacts) == 4
    lenient = [check.signal for check in checks if isinstance(check, AtMost) and not check.latches_unknown]
    assert lenient == ["afterburner_temp", "kiln_temp"]
    assert [each.name for each in table if each.by_hand] == ["emergency_stop"]
    assert [each.name for each in table if each.waits_for_fans] == ["exhaust_fan"]
    assert [each.signals for each in table if each.name == "low_temperature"] == [("afterburner_temp",)]


def test_an_interlock_that_a_site_has_no_check_of_has_no_signals():
    assert Interlock("boiler", "Boiler", (), "", True).signals == ()
