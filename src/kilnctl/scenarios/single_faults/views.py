"""A sweep in words, as JSON, and as a page to sign."""

from dataclasses import asdict
from typing import Any, get_args

from kilnctl.config.model import Config
from kilnctl.scenarios.pages import digest, render
from kilnctl.scenarios.single_faults.findings import MOST_COLD_S, Finding, Verdict
from kilnctl.scenarios.single_faults.harm import Harm
from kilnctl.scenarios.single_faults.runs import UPSET_AFTER_S, Notice
from kilnctl.scenarios.single_faults.sweep import Sweep
from kilnctl.vocabulary.times import format_duration

MEANINGS: dict[Verdict, str] = {
    "avoidable harm": "A controller had the means and the evidence to prevent it.",
    "no witness": "Harm from a sensor that no other signal of this site can contradict. Fit one that can.",
    "unavoidable harm": "Waste already in the kiln burnt out of limits for want of air or a burner.",
    "needless stop": "Charging stopped within all limits, for a signal that the permit does not need.",
    "limit passed": "Short of harm, but O2, residence time or another interlock's limit was passed.",
    "safe stop": "Charging stopped for over five minutes in all, and no harm came.",
    "no harm": "Charging went on much as with the upset alone.",
}


def headline(sweep: Sweep) -> str:
    tried, harmful = len(sweep.findings), sweep.count("avoidable harm")
    word = "PASSED" if sweep.passed else "FAILED" if harmful else "NOT FINISHED"
    text = f"{word}: avoidable harm from {harmful or 'none'} of the {tried} faults tried"
    if unseen := sweep.count("no witness"):
        text += f", and harm from {unseen} for want of a witness"
    return f"{text}; {sweep.possible - tried} were not tried" if tried < sweep.possible else text


def setting(sweep: Sweep) -> str:
    constants = sweep.constants
    return f"seed {sweep.seed}, roughness {constants.roughness:g}, sensor lag {constants.sensor_lag:g}"


def noticed(finding: Finding) -> list[str]:
    notices = sorted(filter(None, {finding.trip, finding.alarm, finding.named_by}))
    lines = [f"{each.kind} {each.name} {_after(each.after_s)}" for each in notices]
    return lines or [f"not noticed in {finding.minutes} min"]


def _after(seconds: float) -> str:
    if seconds < 1:
        return "at once"
    return f"after {seconds:.0f} s" if seconds < 120 else f"after {seconds / 60:.0f} min"


def effects(harm: Harm, config: Config) -> list[str]:
    rules = config.interlocks
    cold = f"s below {rules.low_temperature.limit:g} °C"
    figures = {
        "kg charged out of limits": harm.kg_out_of_limits,
        "kg burnt with no record": harm.kg_unrecorded,
        "charges without the permit": harm.charges_without_permit,
        cold: harm.seconds_cold,
        f"{cold} with no burner to fire": harm.seconds_cold_without_burner,
        f"s below {rules.low_oxygen.limit:g} % O2": harm.seconds_low_oxygen,
        f"s below {rules.short_residence.limit:g} s of residence": harm.seconds_short_residence,
        "min stopped": harm.seconds_stopped / 60,
    }
    return [f"{value:,.0f} {what}" for what, value in figures.items() if round(value)]


def consequences(finding: Finding, config: Config) -> list[str]:
    return effects(finding.harm, config) + [f"{rule}, with the permit on" for rule in finding.passed]


def as_json(sweep: Sweep) -> dict[str, Any]:
    def notice(each: Notice | None) -> dict[str, Any] | None:
        return {"name": each.name, "after_s": each.after_s} if each else None

    faults = [
        {
            "name": each.case.name,
            "fault": each.case.fault.model_dump(),
            "upset": each.case.upset.name,
            "verdict": each.verdict,
            "noticed": "trip" if each.trip else "alarm" if each.alarm else None,
            "alarm": notice(each.alarm),
            "trip": notice(each.trip),
            "named_by": notice(each.named_by),
            "harm": asdict(each.harm),
            "other_limits_passed": each.passed,
            "run_s": 60 * each.minutes,
        }
        for each in sweep.findings
    ]
    return {
        "passed": sweep.passed,
        "finished": sweep.finished,
        "simulated": True,
        "site": sweep.config.site.name,
        "configuration": digest(sweep.config),
        "seed": sweep.seed,
        "roughness": sweep.constants.roughness,
        "sensor_lag": sweep.constants.sensor_lag,
        "charge_kg": sweep.plant.charge_kg,
        "counts": {verdict: sweep.count(verdict) for verdict in get_args(Verdict)},
        "not_tried": sweep.possible - len(faults),
        "no_witness": sweep.sensors.without_witness,
        "no_witness_for": sweep.sensors.partly_witnessed,
        "upsets": {
            name: {"text": sweep.upsets[name].text, "harm": asdict(run.minutes[-1].harm.beyond(Harm()))}
            for name, run in sorted(sweep.healthy.items())
        },
        "faults": faults,
    }


def as_html(sweep: Sweep) -> str:
    return render(
        "single_faults/page.j2",
        sweep=sweep,
        headline=headline(sweep),
        setting=setting(sweep),
        meanings=MEANINGS,
        noticed=noticed,
        effects=effects,
        consequences=consequences,
        duration=format_duration,
        upset_after_s=UPSET_AFTER_S,
        most_cold_s=MOST_COLD_S,
    )
