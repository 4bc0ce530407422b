from kilnctl.config.cross_checks import NAMES
from kilnctl.controller.witnesses.listing import Witness, comparisons, witnesses
from tests.support.bench import site


def test_each_sensor_is_listed_with_the_others_that_can_contradict_it():
    found = witnesses(site(checking=NAMES))
    assert found["afterburner_temp_a"] == ("afterburner_temp_b", "afterburner_temp_c")
    assert found["air_fan_running"] == ("primary_air_flow", "secondary_air_flow")
    assert witnesses(site())["flue_flow"] == ()
    minimal = witnesses(site(minimal=True, checking=NAMES))
    assert "air_fan_running" not in minimal and minimal["afterburner_o2"] == ("stack_o2",)


def test_the_balances_of_air_rest_on_what_they_use():
    used = {
        (each.signal, w.name): w.signals for each in comparisons(site(checking=NAMES)) for w in each.witnesses
    }
    others = ("secondary_air_flow", "cooling_air_flow")
    assert used["primary_air_flow", "flue_flow"] == ("flue_flow", *others, "stack_h2o")
    assert used["kiln_draught", "wet_gas"] == ("flue_flow", "primary_air_flow", *others)


def test_a_witness_rests_on_what_it_needs_and_on_what_corrects_it():
    assert list(filter(Witness("w", ("a",), None, corrected_by=("b",)).rests_on, "abc")) == ["a", "b"]


def test_o2_probes_learn_their_ratios_only_where_the_cooling_air_is_measured():
    for minimal in (False, True):
        (legal,) = (
            it
            for it in comparisons(site(minimal=minimal, checking=NAMES))
            if it.key == "afterburner_o2.legal"
        )
        assert {witness.learns for witness in legal.witnesses} == {not minimal}
