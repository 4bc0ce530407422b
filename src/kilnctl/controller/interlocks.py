"""Every reason to stop charging, as a table that a process engineer can review."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

from kilnctl.config.model import Config
from kilnctl.controller.checks import AtLeast, AtMost, Check, Contact, Known, Latch, Own, Reported
from kilnctl.controller.dangers import (
    Danger,
    HotWater,
    of_firing,
    of_hot_water,
    of_overheating,
    of_stopped_fan,
)
from kilnctl.controller.temperatures import VOTED_TEMP
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.plant.conditions import OXYGEN, RESIDENCE, TEMPERATURE
from kilnctl.vocabulary.messages import Duration, joined, say, with_full_stop
from kilnctl.vocabulary.readings import Reading

BY_ITSELF, BY_RESET = False, True
_RAM_SENSORS = ("gate_open", "gate_shut", "ram_forward", "ram_home", "charge_weight")


@dataclass(frozen=True)
class Interlock:
    name: str
    label: str
    checks: tuple[Check, ...]  # any one of them trips it
    remedy: str
    latches: bool
    delay_s: float = 0.0
    danger: Callable[[Mapping[str, Reading]], Danger] | None = None  # what a measured fault stops besides
    by_hand: bool = False  # a person's emergency: it needs no proof, and counts in every state
    waits_for_fans: bool = False  # its fault is normal until they have started
    floor: AtLeast | None = None  # the check whose margin must be regained

    @cached_property
    def rule(self) -> str:
        return joined([check.rule for check in self.checks], "; ")

    @property
    def signals(self) -> tuple[str, ...]:
        """The recorded signals behind it."""
        if self.checks and isinstance(own := self.checks[0], Own):
            return own.needed
        names = ("afterburner_temp" if check.signal == VOTED_TEMP else check.signal for check in self.checks)
        return tuple(name for name in dict.fromkeys(names) if name != "plc_counter")


def _floor(name: str, label: str, check: AtLeast, delay_s: float = 0.0) -> Interlock:
    remedy = say(
        "{label} must reach {returns_at:g} {unit}.",
        label=check.label,
        returns_at=check.returns_at,
        unit=check.unit,
    )
    return Interlock(name, label, (check,), remedy, BY_ITSELF, delay_s, floor=check)


def _boiler(config: Config) -> Interlock:
    rule = config.interlocks.boiler
    steam = Interlock(
        "boiler",
        say("Boiler"),
        (
            AtLeast(say("Boiler level"), "boiler_level", rule.level, "%"),
            AtMost(say("Steam pressure"), "steam_pressure", rule.pressure, "bar"),
        ),
        say("Level and pressure must be back: check the feedwater and the steam vent."),
        BY_RESET,
        rule.delay,
        danger=of_firing,
    )
    if not config.has("hot_water"):
        return steam
    meter = config.definitions.get("hot_water_flow", CATALOGUE["hot_water_flow"])
    limits = HotWater(rule.water_temperature, rule.water_pressure, rule.water_flow or meter.range[1] / 10)
    checks = (
        AtMost(say("Hot water temperature"), "hot_water_supply_temp", limits.most_c, "°C"),
        AtLeast(say("Hot water pressure"), "hot_water_pressure", limits.least_bar, "bar"),
        AtLeast(say("Hot water flow"), "hot_water_flow", limits.least_m3_h, "m³/h"),
        Contact(say("The hot water pump is not running"), "hot_water_pump_running", healthy=1),
    )
    if any(check.signal in config.signals for check in steam.checks):
        return replace(steam, checks=(*steam.checks, *checks))
    remedy = say("The water must circulate, under pressure and cool enough: check the pump and the cooler.")
    return replace(steam, checks=checks, remedy=remedy, danger=partial(of_hot_water, limits))


def interlocks(config: Config) -> list[Interlock]:
    """Those that the site has signals for."""
    known = {*config.definitions, VOTED_TEMP, "plc_counter"}  # the last stands for every site
    known -= {name for name in config.signals if name in CATALOGUE and not config.declares(name)}
    known -= set() if "flue_flow" in known else {RESIDENCE.signal}
    fitted = (
        replace(each, checks=tuple(check for check in each.checks if check.signal in known))
        for each in all_interlocks(config)
    )
    return [*(each for each in fitted if each.checks), *own_interlocks(config)]


def own_interlocks(config: Config) -> list[Interlock]:
    logic, table = config.logic, []
    for name, rule in logic.interlocks.items():
        check = Own(" ".join(rule.stops_when.split()), name, logic.needed[name])
        remedy = with_full_stop(rule.action) if rule.action else say("Find the cause, and put it right.")
        table.append(
            Interlock(
                name, logic.interlock_label(name), (check,), remedy, rule.returns == "reset", rule.delay
            )
        )
    return table


def all_interlocks(config: Config) -> list[Interlock]:
    """kilnctl's. Of several that trip at once the earliest is the first cause; a site's own come last."""
    rules = config.interlocks
    heat, time, oxygen = rules.low_temperature, rules.short_residence, rules.low_oxygen
    hottest = rules.over_temperature.limit
    ram_sensors = tuple(name for name in _RAM_SENSORS if name in config.signals)
    analysers = [name for gas in config.compliance.limits if (name := f"stack_{gas}") in config.signals]
    return [
        Interlock(
            "link",
            say("Link to the PLC"),
            (Reported(say("The PLC is silent, frozen or has restarted, or kilnctl stalled"), "link"),),
            say("The PLC must answer: check it and the network."),
            BY_RESET,
        ),
        Interlock(
            "configuration",
            say("Unsafe settings"),
            (Reported(say("plant.yaml is unsafe, as `kilnctl check` explains"), "configuration"),),
            say("Change plant.yaml as `kilnctl check` says."),
            BY_ITSELF,
        ),
        Interlock(
            "emergency_stop",
            say("Emergency stop"),
            (
                Contact(
                    say("The emergency stop is pressed"), "emergency_stop_ok", healthy=1, latch=Latch.AT_ONCE
                ),
            ),
            say("Make the plant safe, and release the button."),
            BY_RESET,
            danger=of_firing,
            by_hand=True,
        ),
        Interlock(
            "exhaust_fan",
            say("Exhaust fan stopped"),
            (Contact(say("The exhaust fan is not running"), "exhaust_fan_running", healthy=1),),
            say("The exhaust fan must run: check its drive."),
            BY_RESET,
            danger=partial(of_stopped_fan, rules.draught.limit),
            waits_for_fans=True,
        ),
        Interlock(
            "bypass_open",
            say("Emergency stack open"),
            (Contact(say("The emergency stack is open"), "bypass_open", healthy=0),),
            say("Find why the emergency stack opened, and shut it."),
            BY_RESET,
        ),
        _floor(
            "low_temperature",
            say("Low temperature"),
            AtLeast(TEMPERATURE.label, VOTED_TEMP, heat.limit, "°C", heat.margin),
            heat.delay,
        ),
        _floor(
            "short_residence",
            say("Short residence time"),
            AtLeast(RESIDENCE.label, "residence_time", time.limit, "s", time.margin),
            time.delay,
        ),
        _floor(
            "low_oxygen",
            say("Low oxygen"),
            AtLeast(OXYGEN.label, "afterburner_o2", oxygen.limit, "%", oxygen.margin),
            oxygen.delay,
        ),
        _floor(
            "kiln_cold",
            say("Kiln cold"),
            AtLeast(
                say("Kiln temperature"), "kiln_temp", rules.kiln_cold.limit, "°C", rules.kiln_cold.margin
            ),
        ),
        Interlock(
            "over_temperature",
            say("Over-temperature"),
            # A failed thermocouple trips an interlock above too, and that one is to return by itself.
            (
                AtMost(TEMPERATURE.label, "afterburner_temp", hottest, "°C", latches_unknown=False),
                AtMost(say("Kiln temperature"), "kiln_temp", hottest, "°C", latches_unknown=False),
            ),
            say("Both chambers must read {limit:g} °C or less.", limit=hottest),
            BY_RESET,
            danger=partial(of_overheating, hottest),
        ),
        Interlock(
            "draught",
            say("Draught lost"),
            (AtLeast(say("Kiln draught"), "kiln_draught", rules.draught.limit, "Pa"),),
            say("The kiln must be under suction: check the fan, damper and filter."),
            BY_RESET,
            rules.draught.delay,
        ),
        Interlock(
            "combustion_air",
            say("No combustion air"),
            (
                Contact(say("The combustion air fan is not running"), "air_fan_running", healthy=1),
                Reported(say("The air flows show no fan"), "air_fan", "air_fan_running"),
                Reported(say("The primary air stays shut"), "primary_air", "primary_air_valve"),
                Reported(say("The secondary air stays shut"), "secondary_air", "secondary_air_valve_1"),
            ),
            say("The air must flow: check the fan and the valves."),
            BY_ITSELF,
        ),
        Interlock(
            "drum",
            say("Drum stopped"),
            (Reported(say("The drum does not turn and rest as it is told"), "drum", "drum_turning"),),
            say("The drum must be seen to turn, at its next turn: check its drive and its contact."),
            BY_ITSELF,
        ),
        _boiler(config),
        Interlock(
            "filter",
            say("Filter"),
            (
                AtMost(say("Filter temperature"), "filter_temp", rules.filter.temperature, "°C"),
                AtMost(say("Filter pressure drop"), "filter_dp", rules.filter.pressure_drop, "Pa"),
            ),
            say("The filter must be cool and clear: check the cooling air and the pulse valves."),
            BY_RESET,
            rules.filter.delay,
        ),
        Interlock(
            "feeder",
            say("Feeder"),
            (
                Reported(
                    say(
                        "A stroke times out or leaves its load, limit switches disagree, or it is overloaded"
                    ),
                    "feeder",
                    "ram_forward_request",
                ),
                Known(say("A limit switch or the weigher is unknown"), ram_sensors, "ram_forward_request"),
                Reported(say("The screw delivers nothing"), "feeder", "screw_speed"),
            ),
            say("Clear the feeder, and check that it has waste."),
            BY_RESET,
        ),
        Interlock(
            "emissions",
            say("Emissions"),
            (
                Reported(
                    say("A half-hour or the day is over its limit, or abnormal hours are used up"),
                    "emissions",
                    analysers[0] if analysers else "stack_co",
                ),
            ),
            say("Emissions must be back within their limits."),
            BY_ITSELF,  # the running averages hold those breaches that need a reset or a release
        ),
        Interlock(
            "recording",
            say("Nothing recorded"),
            (
                Reported(
                    say("Nothing has been recorded for {time}", time=Duration(rules.unrecorded)), "recording"
                ),
            ),
            say("The store must take records: check the disk."),
            BY_ITSELF,
        ),
    ]
