"""The rows of the manual's list of alarms. The console links each alarm to its row, or to its family's."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from kilnctl.config.reference import reference_config
from kilnctl.config.reference.examples import EXAMPLES
from kilnctl.console.manual.folder import OWN_INTERLOCK
from kilnctl.controller.alarms.listing import Alarm, AlarmList
from kilnctl.controller.interlocks import all_interlocks
from kilnctl.vocabulary.times import format_duration

_FITTED_TOO = (
    "signals.lamp={table: coil, address: 900, direction: out}",
    "logic.outputs.lamp={formula: permit, fallback: false}",
    "signals.afterburner_o2_b={table: input, address: 900, type: float32, range: [0, 25]}",
)
_FAMILIES = {
    **dict.fromkeys(("bad_signal", "stuck", "suspect", "not_following"), "SIGNAL"),
    **dict.fromkeys(("link", "write"), "DEVICE"),
}
# Where more is said, and of which alarms or families.
_SEE = {
    "[Interlocks](interlocks.md#cause-and-effect)": "",  # any trip that is not named below
    "[Voting](interlocks.md#voting)": "thermocouple_disagrees",
    "[Compliance](compliance.md#stopping-charging)": "emissions emissions_forecast emissions_held analyser",
    "[Charging](operating.md#charging)": "charging_without_permit",
    "[States](operating.md#states)": "start_up_stalled shutdown",
    "[Restart](operating.md#after-a-restart)": "unattended",
    "[Cross-checks](cross-checks.md)": "stuck suspect feeder_contact no_feed_seen",
    "[Quality](io.md#quality)": "bad_signal",
    "[Links](io.md#faults-and-recovery)": "link write",
    "[The PLC](io.md#what-the-plc-must-do)": "foreign_heartbeat loops_not_granted",
    "[Drives](../how-to/equipment.md#burners-fans-drum-and-feeder)": "not_following",
    "[O2 probes](../how-to/equipment.md#o2-probes)": "o2_probe_disagrees",
    "[Analysers](../how-to/analyser-quality.md)": "long_calibration maintenance_high maintenance_long qal3",
    "[Historian](historian.md)": "service recording disk_space",
    "[Repair](../how-to/repair.md)": "history_damaged history_set_aside",
    "[Clock](../how-to/repair.md#a-wrong-clock)": "clock",
    "[Mirror](../how-to/mirror.md)": "mirror",
    "[InfluxDB](../how-to/influxdb.md)": "influxdb",
    "[Notifications](../how-to/integration.md#alarm-notifications)": "notifications",
    "[OPC UA](io.md#opc-ua)": "certificate",
    "[Reports](reports.md)": "reports",
    "[Deadlines](../how-to/due.md#advisories)": "due",
    "[Live figures](calculations.md#live-figures)": "advisory",
    "[The unit](../how-to/deployment.md#the-unit)": "scan_overrun",
    "[Logs](../how-to/integration.md#logs)": "job",
    "[Own alarms](#your-own)": "process",
    "[Own logic](../how-to/logic.md#outputs)": "logic_fallback",
    "[Own logic](../how-to/logic.md#interlocks)": f"logic {OWN_INTERLOCK}",
}


def rows() -> Iterator[tuple[str, ...]]:
    """Name, priority, cause, delay, what to do, and where to read on."""
    see = {name: link for link, names in _SEE.items() for name in names.split()}
    reference = reference_config(_FITTED_TOO)
    trips = {each.name for each in all_interlocks(reference)}
    found: dict[str, list[Alarm]] = {}
    for config in (
        reference,
        reference_config(minimal=True),
        *(reference_config(plant=it) for it in EXAMPLES),
    ):
        own = {name for each in config.logic.interlocks for name in (each, f"logic.{each}")}
        found |= {
            name: alarms
            for name, alarms in _by_row(AlarmList(config)).items()
            if name not in {*found, *own} and (config is reference or not name.startswith("process."))
        }
    general = AlarmList(reference)
    found["advisory.NAME"] = [replace(general["advisory.NAME"], cause="The performance figures show wear")]
    found["job.NAME"] = [replace(general["job.NAME"], cause="A background job failed, and is started again")]
    for name, alarms in found.items():
        yield (
            f"`{name}`",
            _any_of(it for it in ("high", "medium", "low") if any(each.priority == it for each in alarms)),
            "The interlock trips" if name in trips else _any_of((each.cause for each in alarms), "; or: "),
            _any_of(format_duration(each.delay_s) if each.delay_s else "none" for each in alarms),
            alarms[0].action,
            see.get(name, next(iter(_SEE))) if name in trips else see[name.partition(".")[0]],
        )
    for name, priority, cause in (
        ("process.NAME", "its own", "One of the site's own limits is passed"),
        (
            OWN_INTERLOCK,
            "high or medium",
            "One of the site's own interlocks trips: its formula is true or unknown",
        ),
    ):
        action = "What the alarm says: the site's engineer wrote it."
        yield f"`{name}`", priority, cause, "its own", action, see[name.partition(".")[0]]


def _by_row(alarms: AlarmList) -> dict[str, list[Alarm]]:
    found: dict[str, list[Alarm]] = {}
    for name, alarm in alarms.fixed.items():
        family, _, member = name.partition(".")
        if member and family in _FAMILIES:
            name = f"{family}.{_FAMILIES[family]}"
            alarm = replace(alarm, action=alarm.action.replace(member, _FAMILIES[family]))
        found.setdefault(name, []).append(alarm)
    return found


def _any_of(texts: Iterable[str], between: str = " or ") -> str:
    return between.join(dict.fromkeys(texts))
