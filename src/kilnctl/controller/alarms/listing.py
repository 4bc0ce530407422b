"""The rationalised alarm list: each alarm has a cause, a priority and something for the operator to do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from kilnctl.config.alarms import Priority, ProcessAlarm
from kilnctl.config.cross_checks import COMPARED, JUMPS, lively
from kilnctl.config.model import Config
from kilnctl.controller.hazards import interlock_signals
from kilnctl.controller.interlocks import interlocks
from kilnctl.controller.retelling import heading, unmeasured
from kilnctl.controller.waste import WEIGHERS
from kilnctl.controller.witnesses.listing import NEEDED
from kilnctl.plant.catalogue import THERMOCOUPLES
from kilnctl.vocabulary.messages import Duration, say

# Demand: what shows that it is followed.
POSITIONS = {
    "primary_air_valve": "primary_air_position",
    "secondary_air_valve_1": "secondary_air_position_1",
    "secondary_air_valve_2": "secondary_air_position_2",
    "exhaust_fan_demand": "exhaust_fan_speed",
    "exhaust_damper": "exhaust_damper_position",
}
DRIVES = {
    "air_fan_run": "air_fan_running",
    "drum_run": "drum_turning",
    "kiln_burner_run": "kiln_burner_flame",
    "afterburner_burner_run": "afterburner_burner_flame",
    "cooling_air_fan": "cooling_air_flow",
    "cooling_air_fan_run": "cooling_air_flow",
}

_FAMILIES = ("advisory", "job", "logic", "process")  # of alarms that the list does not name one by one
_QUIET_S = 120.0  # a cause that comes back within this time is the same alarm


@dataclass(frozen=True, slots=True)
class Alarm:
    name: str
    label: str
    priority: Priority
    cause: str
    action: str
    signals: tuple[str, ...] = ()
    delay_s: float = 0.0
    off_delay_s: float = 0.0

    @property
    def shelvable(self) -> bool:
        return self.priority != "high"

    def with_cause(self, cause: str) -> "Alarm":
        """A trip for want of a reading is not what the interlock is there for, and needs other advice."""
        if not unmeasured(cause):
            return self
        action = say("Charging waits for a good reading. Have the sensor and its wiring checked.")
        if self.priority == "high":
            action = say("{remedy} Then give reset.", remedy=action)
        return replace(self, label=heading(self.label, cause), action=action)


class AlarmList:
    """A site's alarms by name. A condition that the runtime names for itself gets a general entry."""

    def __init__(self, config: Config) -> None:
        others = (*_operation(config), *_own_outputs(config), *_instruments(config), *_system(config))
        taken = {*(alarm.name for alarm in others), *_FAMILIES}
        trips = list(_trips(config))
        # By interlock. A site may have given its own the name of another alarm.
        self.of_trip = {each.name: each.name for each in trips}
        self.of_trip |= {name: f"logic.{name}" for name in taken.intersection(config.logic.interlocks)}
        standard = (*(replace(each, name=self.of_trip[each.name]) for each in trips), *others)
        self.process = {
            name: rule
            for name, rule in sorted(config.alarms.process.items())
            if rule.enabled and rule.signal in config.definitions
        }
        process = (_process(config, name, rule) for name, rule in self.process.items())
        self.fixed = {alarm.name: alarm for alarm in (*standard, *process)}

    def __getitem__(self, name: str) -> Alarm:
        if name in self.fixed:
            return self.fixed[name]
        family, _, member = name.partition(".")
        if family in self.fixed:
            return replace(self.fixed[family], name=name)
        if family == "advisory":
            return Alarm(
                name,
                say("Advice, {subject}", subject=_words(member)),
                "low",
                "",
                say("Tell the engineer: it needs planning."),
            )
        label = (
            say("Background job {job} failed", job=member) if family == "job" else _words(name).capitalize()
        )
        return Alarm(
            name,
            label,
            "low",
            "",
            say("Control goes on. Read kilnctl's log, and tell the engineer."),
            off_delay_s=_QUIET_S,
        )


def _words(name: str) -> str:
    return name.replace("_", " ").replace(".", " ")


def _trips(config: Config) -> Iterator[Alarm]:
    for each in interlocks(config):
        if each.latches:
            yield Alarm(
                each.name,
                each.label,
                "high",
                each.rule,
                say("{remedy} Then give reset.", remedy=each.remedy),
                each.signals,
            )
        else:
            if each.floor:
                action = say(
                    "Charging resumes by itself. {remedy} "
                    "If it recurs, lower the feed rate and check burners and air.",
                    remedy=each.remedy,
                )
            else:
                action = say("Charging resumes by itself. {remedy}", remedy=each.remedy)
            yield Alarm(
                each.name,
                each.label,
                "medium",
                each.rule,
                action,
                each.signals,
                off_delay_s=_QUIET_S if each.floor else 0.0,
            )


def _own_outputs(config: Config) -> Iterator[Alarm]:
    if config.logic.driven:
        yield Alarm(
            "logic_fallback",
            say("An output is on its fallback"),
            "medium",
            say("Its formula, or its loop's measurement, is unknown"),
            say("Watch what it drives, and have the signal or the formula checked."),
            (),
            10,
            30,
        )


def _operation(config: Config) -> Iterator[Alarm]:
    yield Alarm(
        "charging_without_permit",
        say("Charging without the permit"),
        "high",
        say("The feeder starts without the permit, or runs on for 20 s after it drops"),
        say("Stop the feeder at the PLC, and have the permit's wiring checked."),
        ("feeder_running", "permit"),
        off_delay_s=600,
    )
    yield Alarm(
        "unattended",
        say("Stopped with waste in the kiln"),
        "high",
        say(
            "kilnctl has started on a hot plant, or was away for long, and only the PLC holds the temperature"
        ),
        say("Give start to go on charging, or stop to let the waste burn out."),
        ("waste_burning", "afterburner_temp"),
        30,
    )
    if config.signals.keys().isdisjoint(WEIGHERS):
        yield Alarm(
            "no_feed_seen",
            say("No feed is seen"),
            "medium",
            say(
                "Charging has been permitted for {time}, and the feeder was not seen to run",
                time=Duration(config.control.burn_out),
            ),
            say("If waste goes in, have the contact checked. If not, give stop: it counts as burning."),
            ("feeder_running", "permit"),
        )
    if not config.signals.keys().isdisjoint((*WEIGHERS, "ram_home", "screw_speed")):
        yield Alarm(
            "feeder_contact",
            say("The feeder's contact is wrong"),
            "medium",
            say("The contact disagrees with the ram and the weigher, or with the screw"),
            say("Charging goes on, and is recorded from the other signals. Have the contact checked."),
            ("feeder_running",),
        )
    yield Alarm(
        "emissions_forecast",
        say("Emission limit in sight"),
        "medium",
        say("A half-hour or the day is forecast to end over its limit"),
        say("Lower the feed rate, and check the air, the dosing and the filter."),
        ("stack_co",) * ("stack_co" in config.signals),
        180,
        600,
    )
    yield Alarm(
        "emissions_held",
        say("Emissions hold charging"),
        "high",
        say("The abnormal hours of a stretch or of the year are used up"),
        say("Mend the cause. A stretch then needs reset, and the year an engineer's release."),
    )
    if config.has("handover"):
        yield Alarm(
            "loops_not_granted",
            say("The PLC keeps the loops"),
            "medium",
            say("kilnctl asks for the loops, and is not granted them"),
            say("Switch the PLC to remote control."),
            ("control_request", "control_granted"),
            10,
        )
        yield Alarm(
            "start_up_stalled",
            say("Start-up stalled"),
            "medium",
            say("The purge or the warm-up makes no progress"),
            say("Check the fans and the burners."),
            ("afterburner_temp",),
            600,
            _QUIET_S,
        )
        yield Alarm(
            "shutdown",
            say("Shutting down by itself"),
            "high",
            say(
                "Charging or the start-up is held up for {time}",
                time=Duration(config.sequence.shutdown_after),
            ),
            say("Mend the cause and give start, or confirm with stop."),
        )


def _instruments(config: Config) -> Iterator[Alarm]:
    definitions, rules = config.definitions, config.alarms
    fitted = tuple(name for name in THERMOCOUPLES if name in definitions)
    if len(fitted) > 1:
        yield Alarm(
            "thermocouple_disagrees",
            say("A thermocouple disagrees"),
            "medium",
            say(
                "One differs from its peers by more than {spread:g} °C",
                spread=rules.thermocouple_spread,
            ),
            say("Have it checked: a second failure stops charging."),
            fitted,
            30,
            _QUIET_S,
        )
    probes, never_still = config.chamber.probes, lively(config.chamber.conversions)
    converted_by = [name for name in config.chamber.conversions_need if name in interlock_signals(config)]
    if len(probes) > 1:
        yield Alarm(
            "o2_probe_disagrees",
            say("An O2 probe disagrees"),
            "medium",
            say(
                "One differs from its peers by more than {spread:g} % O2",
                spread=config.interlocks.low_oxygen.probe_spread,
            ),
            say("Have them checked with test gas: the interlock needs two that are right."),
            probes,
            60,
            _QUIET_S,
        )
    outvoted = [name for peers in (fitted, probes) if len(peers) == 3 for name in peers]
    stack = tuple(name for name in ("stack_co", "stack_o2") if name in definitions)
    yield Alarm(
        "long_calibration",
        say("A calibration does not end"),
        "medium",
        say("An analyser is calibrating while waste burns"),
        say("End the calibration, or have its contact checked: nothing is measured meanwhile."),
        stack,
        1800,
    )
    yield Alarm(
        "maintenance_high",
        say("High readings in maintenance"),
        "medium",
        say("An analyser in maintenance reads over its limit while waste burns"),
        say("If it is span gas, shut it off and enter the check. If not, end the maintenance."),
        ("stack_co", "stack_o2"),
    )
    yield Alarm(
        "maintenance_long",
        say("Maintenance nears an outage limit"),
        "medium",
        say("An analyser in maintenance is about to use up what the day, a stretch or the year allows"),
        say("End the maintenance, or stop charging."),
        ("stack_co", "stack_o2"),
    )
    yield Alarm(
        "analyser",
        say("Stack analyser out"),
        "medium",
        say("A stack reading is bad or stale"),
        say("Have it mended: charging stops when the outage has used up its hours."),
        stack,
        30,
        _QUIET_S,
    )
    for name, signal in config.signals.items():
        if signal.direction == "in" and not name.startswith("stack_"):
            yield Alarm(
                f"bad_signal.{name}",
                say("{label} is bad", label=definitions[name].label),
                "medium" if name in never_still else "low",
                say("Out of range, open circuit, or marked bad"),
                say("Have the sensor and its wiring checked."),
                (name,),
                5,
                _QUIET_S,
            )
        # One of three sensors is outvoted, and without the stack's readings charging goes on for hours.
        needed = name in NEEDED and not name.startswith("stack_") and name not in outvoted
        needed |= name in converted_by
        priority: Priority = "high" if needed else "medium" if name in NEEDED else "low"
        if name in never_still:
            yield Alarm(
                f"stuck.{name}",
                say("{label} is stuck", label=definitions[name].label),
                priority,
                say("Exactly the same value, for far longer than is usual for it, while waste burns"),
                say("It counts as bad until it moves. Have the sensor and its wiring checked."),
                (name,),
            )
        if name in COMPARED or name in JUMPS:
            yield Alarm(
                f"suspect.{name}",
                say("{label} is not believed", label=definitions[name].label),
                priority,
                say("Other signals contradict it, or it has jumped"),
                say(
                    "It counts as bad until it agrees. Have it checked. "
                    "If it is right, an engineer gives reset {name}, with the reason.",
                    name=name,
                ),
                (name,),
            )
    yield Alarm(
        "bad_signal",
        say("Many signals are bad"),
        "medium",
        say("More than three at once"),
        say("Check the I/O card and its supply."),
        (),
        5,
        _QUIET_S,
    )
    yield Alarm(
        "stuck",
        say("Many signals are stuck"),
        "high",
        say("More than three at once"),
        say("Give stop, and check the I/O card and the PLC's program."),
    )
    for demand, feedback in (POSITIONS | DRIVES).items():
        if demand in definitions and feedback in definitions:
            apart = (
                say(
                    "More than {limit:g} % from its demand",
                    limit=rules.actuator_deviation,
                )
                if demand in POSITIONS
                else say("Asked to run, and not running")
            )
            yield Alarm(
                f"not_following.{demand}",
                say("{label} does not follow", label=definitions[feedback].label),
                "medium",
                apart,
                say("Check the drive, its supply and its own fault light."),
                (demand, feedback),
                60 if "burner" in demand else 15,
                _QUIET_S,
            )


def _system(config: Config) -> Iterator[Alarm]:
    yield Alarm(
        "foreign_heartbeat",
        say("Another controller writes to the PLC"),
        "high",
        say("The heartbeat reads back a value that kilnctl did not write"),
        say("Find the other writer, and stop it: it defeats the PLC's watchdog."),
    )
    for name in sorted(config.devices):
        yield Alarm(
            f"write.{name}",
            say("{name} refuses kilnctl's writes", name=name),
            "medium",
            say("The device answers, but does not take the outputs"),
            say("Have the engineer check the outputs' addresses and access rights."),
            (),
            3,
            30,
        )
        yield Alarm(
            f"link.{name}",
            say("No link to {name}", name=name),
            "medium",
            say("The device does not answer"),
            say("Check the device, its supply and the network."),
            (),
            3,
            30,
        )
    rows: tuple[tuple[str, str, Priority, str, str, float], ...] = (
        (
            "service",
            say("Recording interrupted"),
            "medium",
            say("The service process is down, or the store takes no records"),
            say("Check the disk and kilnctl's log, or charging will stop."),
            10,
        ),
        (
            "history_damaged",
            say("History damaged"),
            "medium",
            say("A record or a sealed day is not as it was written"),
            say("Have the engineer run kilnctl repair, while a good copy exists."),
            0,
        ),
        (
            "history_set_aside",
            say("History set aside"),
            "medium",
            say("The history was damaged, and recording goes on in a new one"),
            say("Check the year's abnormal hours before charging. Have kilnctl repair run."),
            0,
        ),
        (
            "clock",
            say("Clock in doubt"),
            "medium",
            say("The clock is before the last record, or far after it"),
            say("Set the PC's clock, then have the records put right with kilnctl note clock."),
            0,
        ),
        (
            "disk_space",
            say("Disk nearly full"),
            "medium",
            say("The site's disk has little room left"),
            say("Free some room, or charging will stop."),
            0,
        ),
        (
            "mirror",
            say("Mirror not up to date"),
            "medium",
            say("The copy of the records on another disk cannot be kept"),
            say("The plant can run on. Have the mirror's disk and its network checked today."),
            0,
        ),
        (
            "influxdb",
            say("InfluxDB not reached"),
            "low",
            say("Forwarding fails"),
            say("Nothing is lost. Check the server and the network."),
            60,
        ),
        (
            "notifications",
            say("Notifications fail"),
            "low",
            say("A message could not be sent"),
            say("Watch the console, and check the mail or webhook server."),
            0,
        ),
        (
            "certificate",
            say("Certificate expiring"),
            "low",
            say("An OPC UA certificate expires soon"),
            say("Have the engineer renew it."),
            0,
        ),
        (
            "reports",
            say("A scheduled report failed"),
            "low",
            say("It could not be written"),
            say("Check the disk, and make the report by hand."),
            0,
        ),
        (
            "qal3",
            say("Analyser out of control"),
            "medium",
            say("Its zero or span checks show drift or scatter"),
            say("Have it adjusted, and enter the next check with --adjusted."),
            0,
        ),
        (
            "due",
            say("Overdue"),
            "low",
            say("A notice, a return or a test is past its date"),
            say("Tell the engineer: kilnctl due lists them."),
            0,
        ),
        (
            "scan_overrun",
            say("Scans run late"),
            "low",
            say("Scans are missed"),
            say("Look for other work on this computer."),
            0,
        ),
    )
    for name, label, priority, cause, action, delay_s in rows:
        yield Alarm(name, label, priority, cause, action, (), delay_s, 30)


def _process(config: Config, name: str, rule: ProcessAlarm) -> Alarm:
    definition = config.definitions[rule.signal]
    label, unit = definition.label, definition.unit
    below, above = (
        say("{limit:g} {unit}", limit=limit, unit=unit) if unit else say("{limit:g}", limit=limit)
        for limit in (rule.below or 0.0, rule.above or 0.0)
    )
    if rule.below is None:
        cause = say("{label} above {above}", label=label, above=above)
    elif rule.above is None:
        cause = say("{label} below {below}", label=label, below=below)
    else:
        cause = say("{label} below {below} or above {above}", label=label, below=below, above=above)
    return Alarm(
        f"process.{name}",
        _words(name).capitalize(),
        rule.priority,
        cause,
        rule.action,
        (rule.signal,),
        rule.delay,
        30,
    )
