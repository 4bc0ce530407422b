"""What a plant.yaml that loads does and does not guard against, for `check` and the log."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from kilnctl.commissioning.equipment import equipment_concerns, in_words
from kilnctl.commissioning.near_names import near_names
from kilnctl.commissioning.own_logic import Effect, doubts, effects, own_sensors, units_in_logic
from kilnctl.config.model import Config
from kilnctl.controller.hazards import Hazard, hazards, interlock_signals, unguarded_outputs
from kilnctl.controller.interlocks import Interlock, all_interlocks, interlocks
from kilnctl.controller.witnesses.listing import partly_witnessed, switched_off, witnesses
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, THERMOCOUPLES
from kilnctl.plant.conditions import LEGAL, MEASURED_BY, OXYGEN, RESIDENCE, TEMPERATURE
from kilnctl.plant.conversions import NORMAL_KPA
from kilnctl.plant.handshake import HANDSHAKE, HOLDS
from kilnctl.vocabulary.times import format_duration


class Concern(NamedTuple):
    key: str  # of plant.yaml
    text: str

    def __str__(self) -> str:
        return f"{self.key}: {self.text}"


class _Bound(NamedTuple):
    """A setting beyond which a safeguard does little or nothing."""

    key: str
    side: str
    limit: float
    unit: str  # "time" for a duration
    why: str
    signal: str = "afterburner_temp_a"  # it matters wherever this is declared


_LEAST_FULL_FIRE = 50.0  # per cent
_FEED_THE_KILN = ("ram", "screw", "kiln_burner")
_BOUNDS = (
    _Bound("interlocks.low_temperature.limit", "below", TEMPERATURE.limit, "°C", "which the law asks for"),
    _Bound("interlocks.short_residence.limit", "below", RESIDENCE.limit, "s", "which the law asks for"),
    _Bound(
        "interlocks.low_oxygen.limit",
        "below",
        OXYGEN.limit,
        "%",
        "which the law or the permit commonly asks for",
    ),
    _Bound(
        "interlocks.kiln_cold.limit", "below", 400, "°C", "so waste may go in and not ignite", "kiln_temp"
    ),
    _Bound("interlocks.over_temperature.limit", "above", 1400, "°C", "which few linings bear"),
    _Bound("interlocks.draught.limit", "below", 0, "Pa", "so the kiln may blow out", "kiln_draught"),
    _Bound("interlocks.boiler.level", "below", 5, "%", "so the boiler may run dry", "boiler_level"),
    _Bound(
        "interlocks.boiler.water_temperature",
        "above",
        200,
        "°C",
        "which no hot-water boiler is built for",
        "hot_water_supply_temp",
    ),
    _Bound("interlocks.filter.temperature", "above", 300, "°C", "which no bag bears", "filter_temp"),
    _Bound(
        "interlocks.feeder.stroke", "above", 300, "time", "so a jam goes unnoticed", "ram_forward_request"
    ),
    _Bound("interlocks.feeder.stroke", "above", 300, "time", "so a jam goes unnoticed", "screw_speed"),
    _Bound("sequence.purge", "below", 30, "time", "so a burner may light on unburnt gas", "control_request"),
    _Bound(
        "sequence.hot",
        "below",
        600,
        "°C",
        "too cool to ignite gas, yet a burner would light there with no purge",
        "control_request",
    ),
    _Bound("control.burn_out", "below", 900, "time", "so waste may burn with no afterburner and no record"),
    _Bound("interlocks.recovery", "below", 10, "time", "so waste goes in between two dips of an upset"),
    _Bound("alarms.stuck_after", "above", 1800, "time", "so a stuck sensor is believed for long"),
    _Bound(
        "alarms.thermocouple_spread",
        "above",
        100,
        "°C",
        "so a failed thermocouple goes unnoticed",
        THERMOCOUPLES[1],
    ),
    _Bound("compliance.abnormal.stretch", "above", 4 * 3600, "time", "which the law allows"),
    _Bound("compliance.abnormal.year", "above", 60 * 3600, "time", "which the law allows"),
)


class Lack(NamedTuple):
    """An interlock that the site lacks, in whole or in part, and the signals that would give more of it."""

    interlock: Interlock
    signals: tuple[str, ...]


@dataclass(frozen=True)
class Review:
    unsafe: list[Hazard]
    warnings: list[Concern]
    fitted: list[Interlock]
    partial: list[Lack]
    lacking: list[Lack]
    witnesses: dict[str, tuple[str, ...]]
    partly_witnessed: dict[str, str]
    switched_off: dict[str, str]
    only_recorded: list[str]
    not_measured: dict[str, str]
    conversions: dict[str, str]
    logic: list[Effect]
    logic_units: dict[str, str]

    @property
    def unwitnessed(self) -> list[str]:
        return [sensor for sensor, others in self.witnesses.items() if not others]


def review(config: Config) -> Review:
    fitted = interlocks(config)
    partial, lacking, in_logic = [], [], config.logic.signals()
    for each in all_interlocks(config):
        absent = tuple(name for name in each.signals if name not in config.definitions)
        if each.name not in {own.name for own in fitted}:
            lacking.append(Lack(each, (MEASURED_BY[each.name],) if each.name in MEASURED_BY else absent))
        elif sensors := tuple(name for name in absent if CATALOGUE[name].direction == "in"):
            partial.append(Lack(each, sensors))
    return Review(
        hazards(config),
        concerns(config),
        fitted,
        partial,
        lacking,
        witnesses(config) | dict.fromkeys(own_sensors(config), ()),
        partly_witnessed(config),
        switched_off(config),
        [
            name
            for name, s in config.signals.items()
            if name not in CATALOGUE and s.definition.kind != "pollutant"
            if name not in config.chamber.conversions_need and name not in in_logic
        ],
        config.interlocks.unmeasured(),
        {each.signal: in_words(each) for each in config.chamber.conversions},
        effects(config),
        units_in_logic(config),
    )


def concerns(config: Config) -> list[Concern]:
    """What may be meant, and so withholds no permit, but weakens a safeguard."""
    settings = (_misspelt, _out_of_bounds, _delayed, _residence_time, _burners)
    finders = (*settings, _wiring, _out_of_reach, _watchdog, _holds)
    found = [concern for find in finders for concern in find(config)]
    return found + [Concern(*each) for each in (*equipment_concerns(config), *doubts(config))]


def _misspelt(config: Config) -> Iterator[Concern]:
    table = all_interlocks(config)
    in_logic = config.logic.signals()
    for name, meant in near_names(config).items():
        lost = [each.name for each in table if meant in each.signals]
        loss = f" The interlock {lost[0]} needs that name." if lost else ""
        if lost or name not in in_logic:
            what = "is the site's own" if name in in_logic else "is only recorded"
            yield Concern(f"signals.{name}", f'{what}. Did you mean "{meant}"?{loss}')


def _out_of_bounds(config: Config) -> Iterator[Concern]:
    for key, side, limit, unit, why, signal in _BOUNDS:
        value = attrgetter(key)(config)
        if signal in config.signals and (value < limit if side == "below" else value > limit):
            given, bound = (format_duration(n) if unit == "time" else f"{n:g} {unit}" for n in (value, limit))
            yield Concern(key, f"{given} is {side} {bound}, {why}.")


def _delayed(config: Config) -> Iterator[Concern]:
    for name in LEGAL:
        if delay := getattr(config.interlocks, name).delay:
            yield Concern(
                f"interlocks.{name}.delay",
                f"waste is charged for {format_duration(delay)} below the limit. The permit must grant that.",
            )


def _residence_time(config: Config) -> Iterator[Concern]:
    if "flue_flow" not in config.signals:
        return
    rule, volume = config.interlocks.short_residence, config.plant.afterburner_volume
    hot_c = max(config.interlocks.low_temperature.limit, TEMPERATURE.limit)
    trips_at, meter = config.rated_flow, config.definitions["flue_flow"].range[1]
    if actual := config.signals["flue_flow"].conversion:  # at most, with the gas as cold as it may be
        meter = actual.of(meter, [0.0, NORMAL_KPA] if actual.needs else [value for _, value in actual.stated])
    # A limit below the law's has its own warning, and is not the volume's fault.
    if (lawful := config.chamber.flow_for(max(rule.limit, RESIDENCE.limit), hot_c)) > meter:
        yield Concern(
            "plant.afterburner_volume",
            f"with {volume:g} m³ the residence time is short only above {lawful:.0f} Nm³/h, "
            f"and flue_flow reads at most {meter:.0f}. Check the volume and that range.",
        )
    if "cooling_air_flow" in config.signals and rule.most_cooling_air > trips_at / 2:
        yield Concern(
            "interlocks.short_residence.most_cooling_air",
            f"{rule.most_cooling_air:g} Nm³/h is over half of the {trips_at:.0f} that the afterburner may "
            "take, so a wrong cooling_air_flow can hide a short residence time. Give the fan's own capacity.",
        )
    if rule.least_flow < trips_at / 50 <= meter / 50:
        yield Concern(
            "interlocks.short_residence.least_flow",
            f"at {rule.least_flow:g} Nm³/h a blocked flow probe passes for a long residence time.",
        )


def _burners(config: Config) -> Iterator[Concern]:
    for name in ("kiln_burner", "afterburner_burner"):
        if f"{name}_rate" in config.signals and (high := config.control.loops[name].high) < _LEAST_FULL_FIRE:
            yield Concern(
                f"control.loops.{name}.high",
                f"at {high:g} % the burner may not hold its chamber's temperature on wet waste.",
            )


def _drives(config: Config) -> bool:
    return config.control.mode == "full" and "control_request" in config.signals


def _out_of_reach(config: Config) -> Iterator[Concern]:
    """What feeds the kiln may simply go off with kilnctl. The rest must go on while its waste burns."""
    signals, plc = config.signals, config.plc
    spared = unguarded_outputs(config).union(HANDSHAKE, *map(EQUIPMENT.__getitem__, _FEED_THE_KILN))
    outputs = [name for name in CATALOGUE if name in signals and signals[name].direction == "out"]
    for device in config.devices if _drives(config) else ():
        names = [name for name in outputs if signals[name].device == device != plc and name not in spared]
        if names:
            yield Concern(
                f"devices.{device}",
                f"{plc} cannot take over {', '.join(names)} while kilnctl is away, or stop them in an "
                f"emergency, and the waste burns on. Wire them through {plc}.",
            )


def _wiring(config: Config) -> Iterator[Concern]:
    signals, plc = config.signals, config.plc
    if stop := signals.get("emergency_stop_ok"):
        if stop.invert:
            yield Concern(
                "signals.emergency_stop_ok.invert",
                "a broken wire then reads as not pressed. Wire it so that a press opens the circuit.",
            )
        if (period := config.devices[stop.device].period or 0) > 0.5:
            yield Concern(
                f"devices.{stop.device}.period",
                f"the emergency stop is read only every {format_duration(period)}. Read it each scan.",
            )
        if stop.device != plc:
            yield Concern(
                "signals.emergency_stop_ok.device",
                f"the function block in {plc} cannot see the emergency stop while kilnctl is away.",
            )
    judged = interlock_signals(config)
    for name, device in config.devices.items():
        if device.test_rig and any(signals[each].device == name for each in judged):
            yield Concern(
                f"devices.{name}.test_rig", "its records count as simulated. Remove this on a plant."
            )


def _watchdog(config: Config) -> Iterator[Concern]:
    if missing := config.shadow_only:
        yield Concern(
            "signals",
            f"without {', '.join(missing)}, this site runs only with --shadow, and stops no charge.",
        )


def _holds(config: Config) -> Iterator[Concern]:
    absent = [name for name in HOLDS if name not in config.outputs_on_the_plc()]
    advice = "Declare both on the PLC, and load the function block of `kilnctl map --format st` again."
    if absent and _drives(config):
        loss = (
            "the PLC's own loops get the burners back"
            if "emergency_hold" in absent
            else "the PLC is not told to keep the afterburner's burner off"
        )
        yield Concern(
            "signals",
            f"without {' and '.join(absent)}, {loss} if the link is lost in an emergency. {advice}",
        )
    elif len(absent) == len(HOLDS) and "emergency_stop_ok" in config.signals:
        yield Concern(
            "signals",
            f"without {' and '.join(absent)}, the PLC's own loops may relight the burners as soon as the "
            f"emergency stop is released. Only the permit waits for reset. {advice}",
        )
