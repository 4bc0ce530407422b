"""What the status tells the operator: what was, what is, and what to do now."""

import pytest

from kilnctl.controller.controller import Controller
from kilnctl.vocabulary.readings import Reading
from tests.support.bench import Bench, heat, site

BROKEN, SILENT = Reading.bad("broken"), Reading.stale("no reply")
COLD = heat(300) | {"kiln_temp": 300}


def alarm(bench, name):
    return next(each for each in bench["alarms"] if each["name"] == name)


def test_a_cause_that_has_gone_is_told_as_past_beside_the_reading_and_the_reset():
    bench = Bench()
    bench.hold(25, kiln_draught=-8.24)
    assert (bench["first_cause"]["was"].split(",")[0], bench["first_cause"]["now"]) == (
        "Kiln draught is -8.24 Pa",
        "",
    )
    bench.hold(2, kiln_draught=61, afterburner_o2=5)
    cause, told = bench["first_cause"], alarm(bench, "draught")
    assert cause["was"] == told["text"] == bench["interlocks"]["draught"]["text"]
    assert cause["was"].startswith("Kiln draught was -8.24 Pa, below")
    assert cause["now"] == told["now"] == "The cause has gone. Kiln draught is 61 Pa"
    assert bench["next_step"] == told["action"] == "Give the command reset."


def test_a_cause_that_stands_shows_its_present_figure_and_outlasts_a_restart():
    bench = Bench()
    bench.hold(5, afterburner_o2=5)
    bench.hold(2, afterburner_o2=3)
    before = bench["first_cause"]
    assert (before["was"], before["now"]) == (
        "Afterburner O2 was 5 %, below 6",
        "Afterburner O2 is 3 %, below 6 %",
    )
    assert alarm(bench, "low_oxygen")["now"] == before["now"]
    bench.controller = Controller.resume(bench.config, bench.controller.save(), bench.time)
    bench.hold(2, afterburner_o2=3)
    assert bench["first_cause"] == before


@pytest.mark.parametrize("minimal", [False, True])
def test_a_plant_that_does_as_told_is_calm_whatever_stopped_it_before(minimal):
    bench = Bench(site("control.burn_out=1m", minimal=minimal))
    bench.hold(5, afterburner_o2=5)
    assert bench["permit_state"] == "tripped"
    bench.ask("stop", afterburner_o2=5)
    assert (bench["permit_state"], bench["first_cause"]) == ("waiting", None)
    assert "start" not in bench["next_step"] or bench["state"] == "stopped"
    bench.hold(70)
    bench.hold(5, **COLD)
    bench.ask("start", **COLD)
    bench.hold(5, **COLD)
    assert "low_temperature" in bench["blocked_by"]
    assert (bench["permit_state"], bench["first_cause"]) == ("waiting", None)
    assert bench["first_out"] != "low_oxygen"


def test_a_broken_probe_is_not_called_low_oxygen():
    bench = Bench()
    bench.hold(5, afterburner_o2=BROKEN)
    told = alarm(bench, "low_oxygen")
    assert bench["first_cause"]["heading"] == told["label"] == "No reading: Afterburner O2"
    assert "sensor" in told["action"] and "feed" not in told["action"]
    assert not [event for event in bench.events if "Low oxygen" in event.text]
    bench.hold(5, afterburner_o2=4)
    assert alarm(bench, "low_oxygen")["label"] == "Low oxygen"


def test_what_a_dead_plc_hides_is_unknown_and_has_a_label():
    bench = Bench()
    bench.hold(5, **dict.fromkeys(bench.config.signals, SILENT))
    hidden = {name: bench["interlocks"][name] for name in bench["blocked_by"] if name != "link"}
    assert {"emergency_stop", "over_temperature"} <= set(hidden)
    assert [name for name, each in hidden.items() if not each["unknown"] or "_" in each["unknown"]] == []
    assert bench["first_cause"]["name"] == "link"


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        (
            (),
            "Stopped until the trip is reset: "
            "the feed, the drum, the kiln's burner, the afterburner's burner.",
        ),
        (
            ("control.mode=interlocks_only",),
            "Charging is stopped until the trip is reset. Burners and fans are left to the PLC.",
        ),
    ],
)
def test_an_emergency_claims_to_stop_only_what_kilnctl_drives(overrides, text):
    bench = Bench(site(*overrides))
    bench.hold(1, emergency_stop_ok=0)
    assert bench["sequence"]["text"] == text


def test_a_burn_out_that_is_not_being_counted_promises_no_end():
    bench = Bench(empty=False)
    bench.ask("stop")
    assert bench["sequence"]["left_s"] > 0
    bench.hold(5, **dict.fromkeys(bench.config.signals, SILENT))
    assert (bench["state"], bench["sequence"]["left_s"]) == ("burn_out", None)


def test_a_shelved_alarm_says_who_why_and_since_when():
    bench = Bench()
    assert bench.ask("shelve analyser 2h", reason="Service").text == "analyser is shelved for 2h."
    since = alarm(bench, "analyser")["since"]
    bench.hold(5)
    told = alarm(bench, "analyser")
    assert (told["shelved_by"], told["shelved_reason"], told["since"]) == ("tester", "Service", since)


@pytest.mark.parametrize(
    ("typed", "answer"),
    [
        ("600,5", "feed_rate changed from 0 to 600.5 kg/h."),
        ("six", "'six' is not a number. Write it as 9.5 or 9,5."),
        ("1,000", "'1,000' could mean 1000. Write that, or 1."),
    ],
)
def test_a_setting_takes_a_number_as_people_type_it(typed, answer):
    assert Bench(started=False).ask(f"set feed_rate {typed}").text.startswith(answer)


def test_an_alarm_does_not_say_the_same_cause_as_past_and_as_present():
    bench = Bench()
    bench.hold(2, afterburner_o2=BROKEN)
    bench.hold(10, afterburner_o2=BROKEN, emergency_stop_ok=0)
    assert bench["state"] == "emergency"
    told = alarm(bench, "low_oxygen")
    assert (told["text"].split(" (")[0], told["now"]) == ("Afterburner O2 is unknown", "")
