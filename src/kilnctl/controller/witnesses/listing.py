"""A site's cross-checks, as a table that a process engineer can review."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import inf

from kilnctl.config.model import Config
from kilnctl.controller.machinery import fan_witnesses
from kilnctl.controller.waste import WEIGHERS
from kilnctl.controller.witnesses import balances
from kilnctl.controller.witnesses.balances import Balance
from kilnctl.plant.catalogue import O2_PROBES, THERMOCOUPLES
from kilnctl.plant.conversions import PRESSURE

HIGH, LOW = 1, -1
_AIR = ("primary_air_flow", "secondary_air_flow", "cooling_air_flow", "stack_h2o")
_COOLED = ("cooling_air_flow", "flue_flow")
NEEDED = (
    *THERMOCOUPLES,
    *O2_PROBES,
    "flue_flow",
    "cooling_air_flow",
    "kiln_temp",
    "kiln_draught",
    "boiler_level",
    "steam_pressure",
    "filter_temp",
    "filter_dp",
    "stack_co",
    "stack_o2",
)
_TOO_LOW = "a reading that is too low"


@dataclass(frozen=True, slots=True)
class Witness:
    name: str
    signals: tuple[str, ...]  # what it cannot do without
    balance: Balance
    bounds: tuple[float, float] = (0.0, 0.0)  # of `k`, on any plant
    lag_s: float = 5.0  # by how much either side may be behind the other
    learns: bool = True
    corrected_by: tuple[str, ...] = ()  # signals that it uses where the site has them
    least_scale: float = 0.0  # a smaller one teaches nothing about `k`
    least_error: float = 0.0  # a smaller one is lost in its own scatter

    def rests_on(self, signal: str) -> bool:
        return signal in self.signals or signal in self.corrected_by


@dataclass(frozen=True, slots=True)
class Comparison:
    signal: str
    sides: tuple[int, ...]  # on which it may be found wrong
    tolerance: float  # in the signal's unit
    witnesses: tuple[Witness, ...]
    quorum: int = 1  # how many must contradict it
    near_limit: float | None = None  # the tolerance where the error would hide that a legal limit is passed
    mean_s: float = 40.0
    confirm_s: float = 10.0  # how long a contradiction must last
    burning_only: bool = False
    only_above: float = -inf  # a lower reading is not judged
    doubted_early: bool = False  # no witness to others while it is off, even if a lag could explain that
    misses: str = ""  # the errors that it cannot show, though they could hide a passed limit or trip one
    key: str = field(init=False)
    by_key: dict[str, Witness] = field(init=False, compare=False)  # each witness, by its estimate's key

    def __post_init__(self) -> None:
        key = f"{self.signal}{'' if self.near_limit is None else '.legal'}"
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "by_key", {f"{key}.{witness.name}": witness for witness in self.witnesses})


INLET = Witness(
    "boiler_inlet_temp", ("boiler_inlet_temp",), balances.by_boiler_inlet, (0.95, 1.5), 90, True, _COOLED
)


def _outvoted(signal: str, sides: tuple[int, ...], tolerance: float, *witnesses: Witness) -> Comparison:
    """For an error that hides no danger. There is time to be sure, and both witnesses must agree."""
    return Comparison(signal, sides, tolerance, witnesses, quorum=2, confirm_s=60, burning_only=True)


def _demand(name: str, output: str, most_nm3_h: float) -> Witness:
    """A demand implies a flow."""
    return Witness(name, (output,), balances.times(output), (0.0, most_nm3_h / 100), 15, least_scale=10)


def _roughly_known(config: Config) -> set[str]:
    """Those whose conversion errs on purpose, and by more or less as the fire changes."""
    return {
        each.signal
        for each in config.chamber.conversions
        if any(state is not PRESSURE for state, _ in each.stated)
    }


def _flows(config: Config) -> Iterator[Comparison]:
    rated = config.rated_flow
    meter = config.definitions.get("cooling_air_flow")
    fan = _demand("fan", "cooling_air_fan", meter.range[1] if meter else 0.0)
    probes = ("afterburner_o2", "boiler_o2", "flue_flow")
    oxygen = Witness("oxygen", probes, balances.by_dilution, (-0.3, 0.0), 45, least_error=0.025 * rated)
    both = (fan, oxygen) if _roughly_known(config).isdisjoint(O2_PROBES) else (fan,)
    yield Comparison("cooling_air_flow", (HIGH,), 0.04 * rated, both, 1, 0.012 * rated, 20)

    air = Witness("air", _AIR, balances.by_air, (0.0, 0.3), 30)
    flue = Witness("flue_flow", ("flue_flow",), balances.times("flue_flow"), (0.85, 1.5))
    stack = Witness("stack_flow", ("stack_flow",), balances.times("stack_flow"), (0.65, 1.15))
    yield _outvoted("stack_flow", (HIGH, LOW), 0.05 * rated, flue, replace(air, bounds=(0.0, 0.6)))
    yield Comparison("flue_flow", (LOW,), 0.06 * rated, (stack, air), 1, 0.015 * rated)
    yield _outvoted("flue_flow", (HIGH,), 0.1 * rated, stack, air)

    for signal, valve in (
        ("primary_air_flow", "primary_air_valve"),
        ("secondary_air_flow", "secondary_air_valve_1"),
    ):
        opening = _demand("valve", valve, 3 * rated)
        others = ("flue_flow", *(name for name in _AIR if name != signal))
        rest = Witness("flue_flow", others, balances.rest_of_the_air(signal), (-0.3, 0.0), 30)
        # Both witnesses of the draught rest on it, so its error must not reach them first.
        yield replace(_outvoted(signal, (HIGH, LOW), 0.05 * rated, opening, rest), doubted_early=True)

    suction = config.control.loops["draught"].setpoint
    dry = Witness("dry_gas", ("flue_flow", *_AIR), balances.by_dry_gas, (-3 * suction, suction), 10)
    wet = Witness("wet_gas", ("flue_flow", *_AIR[:3]), balances.by_wet_gas, (-3 * suction, 3 * suction), 10)
    yield Comparison("kiln_draught", (HIGH,), suction, (dry, wet), 2, burning_only=True, misses=_TOO_LOW)


def _oxygen(config: Config) -> Iterator[Comparison]:
    # Cooling air that is not measured comes and goes unseen, so then no ratio holds: only the bounds do.
    # Nor does one where a stated figure stands in for the water vapour.
    learns = "cooling_air_flow" in config.signals and _roughly_known(config).isdisjoint(O2_PROBES)

    def probe(name: str, balance: Balance, bounds: tuple[float, float], lag_s: float) -> Witness:
        return Witness(name, (name,), balance, bounds, lag_s, learns, _COOLED, least_scale=3)

    def after(cooling: str) -> tuple[Witness, ...]:
        return (
            probe("boiler_o2", balances.upstream_of("boiler_o2", cooling), (0.98, 2.0), 20),
            probe("stack_o2", balances.upstream_of("stack_o2", cooling), (0.98, 3.0), 45),
        )

    for signal, other, bounds, lag_s in (
        ("boiler_o2", "stack_o2", (0.95, 2.0), 20),
        ("stack_o2", "boiler_o2", (0.5, 1.05), 45),
    ):
        before = probe("afterburner_o2", balances.downstream, (0.33, 1.02), lag_s)
        yield _outvoted(signal, (HIGH, LOW), 1.0, before, probe(other, balances.beside(other), bounds, 45))
    fitted = config.chamber.probes
    if len(fitted) == 1:
        yield Comparison("afterburner_o2", (HIGH,), 1.5, after("shown_cooling"), 1, 0.4)
        yield _outvoted("afterburner_o2", (LOW,), 2.0, *after("most_cooling"))
    if len(fitted) == 2:  # the lower one counts, so an error hides no danger. Three outvote each other.
        for signal, other in (fitted, fitted[::-1]):
            peer = Witness("peer", (other,), balances.same_as(other))
            yield _outvoted(
                signal, (HIGH, LOW), config.interlocks.low_oxygen.probe_spread, peer, *after("shown_cooling")
            )


def _temperatures(config: Config) -> Iterator[Comparison]:
    lining = Witness("lining", ("kiln_lining_temp",), balances.by_lining)
    shell = Witness("shell", ("kiln_shell_temp",), balances.by_shell, (2.0, 30.0))
    yield Comparison(
        "kiln_temp",
        (HIGH,),
        200,
        (lining, shell),
        mean_s=120,
        confirm_s=120,
        burning_only=True,
        misses=_TOO_LOW,
    )

    fitted = [name for name in THERMOCOUPLES if name in config.signals]
    cools = any(map(config.declares, ("cooling_air_fan", "cooling_air_fan_run")))
    if cools and not config.signals.keys() >= set(_COOLED):  # the gas before the boiler says nothing then
        return
    if len(fitted) == 1:
        yield Comparison(fitted[0], (HIGH,), 80, (INLET,), 1, 20, 20, burning_only=True, misses=_TOO_LOW)
    if len(fitted) == 2:  # three outvote each other
        for signal, other in (fitted, fitted[::-1]):
            peer = Witness("peer", (other,), balances.same_as(other))
            tolerance = config.alarms.thermocouple_spread
            yield Comparison(signal, (HIGH, LOW), tolerance, (peer, INLET), 2, mean_s=20, burning_only=True)


def _steam(config: Config) -> Iterator[Comparison]:
    heat = ("steam_flow", "flue_flow", "boiler_inlet_temp", "boiler_outlet_temp")
    surplus = Witness("heat", heat, balances.by_heat_kept, (0.5, 2.0))
    course = Witness("course", (), balances.same_as("past_steam_pressure"))
    unusual = (2 * config.control.loops["steam_vent"].setpoint + config.interlocks.boiler.pressure) / 3
    yield Comparison(
        "steam_pressure",
        (HIGH,),
        0.3,
        (surplus, course),
        2,
        mean_s=20,
        only_above=unusual,
        misses="a slow rise or any fall",
    )


def comparisons(config: Config) -> list[Comparison]:
    """Those that the site has signals for and has not switched off. Each may rest on those before it."""
    fitted, usable = [], config.signals.keys() - (_roughly_known(config) - set(O2_PROBES))
    for each in (*_flows(config), *_oxygen(config), *_temperatures(config), *_steam(config)):
        present = tuple(
            witness
            for witness in each.witnesses
            if {each.signal, *witness.signals} <= usable
            and f"{each.signal}_vs_{witness.name}" not in config.cross_checks
        )
        if len(present) >= each.quorum:
            fitted.append(replace(each, witnesses=present))
    return fitted


def witnesses(config: Config) -> dict[str, tuple[str, ...]]:
    """For each sensor that an interlock needs, the signals that can contradict it on this site."""
    found: dict[str, list[str]] = {name: [] for name in NEEDED if config.declares(name)}
    for peers in (THERMOCOUPLES, O2_PROBES):
        for name in found.keys() & peers:
            found[name] += [other for other in peers if other != name and other in found]
    for each in comparisons(config):
        if each.signal in found:
            found[each.signal] += [name for witness in each.witnesses for name in witness.signals]
    if "air_fan_running" in config.signals:
        found["air_fan_running"] = list(fan_witnesses(config))
    found["feeder_running"] = [name for name in WEIGHERS if name in config.signals]
    return {name: tuple(dict.fromkeys(signals)) for name, signals in found.items()}


def partly_witnessed(config: Config) -> dict[str, str]:
    """For each sensor whose witnesses show only some of its errors, those that they miss."""
    return {each.signal: each.misses for each in comparisons(config) if each.misses}


def switched_off(config: Config) -> dict[str, str]:
    """The reason for each check that plant.yaml switches off."""
    return {name: check.switched_off for name, check in config.cross_checks.items()}
