"""A warmed-up plant, and one run on from it: a fault or none, and then an upset."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from kilnctl.config.model import Config
from kilnctl.scenarios.lockstep import STEP_S, Lockstep
from kilnctl.scenarios.offline import START_AT_S, as_command, first_midnight
from kilnctl.scenarios.single_faults.harm import Harm, HarmMeter
from kilnctl.scenarios.single_faults.upsets import Upset
from kilnctl.simulator.changes import Constants, Fault
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import is_upset

UPSET_AFTER_S = 120.0
_WARM_UP_S, _LONGEST_WARM_UP_S = 600.0, 7200.0
_SCANS_A_MINUTE = round(60 / STEP_S)


class Notice(NamedTuple):
    after_s: float  # from the fault
    kind: str  # alarm or trip
    name: str


class Minute(NamedTuple):
    """How a run stands at the end of a minute."""

    harm: Harm
    temp_c: float
    flow_nm3_h: float
    may_fire: bool
    resting: bool = False  # on its burner, and stopped by something that will not pass with time


@dataclass
class Run:
    minutes: list[Minute] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)
    unmoved: dict[str, float] = field(default_factory=dict)  # with no fault: what read one value throughout

    def stands_for(self, fault: Fault) -> bool:
        """A signal that is stuck at the only value that it ever read would give this very run again."""
        if fault.kind != "stuck" or fault.signal not in self.unmoved:
            return False
        return fault.value in (None, self.unmoved[fault.signal])


class WarmPlant:
    """It has burnt for ten minutes, or until it has charged and has the permit. It is good for one run."""

    def __init__(self, config: Config, seed: int, constants: Constants) -> None:
        self.simulator = simulator = Simulator(config, seed=seed, constants=constants)
        self._loop = loop = Lockstep(config, simulator, first_midnight(config))
        self.charge_kg = config.control.charge  # or the heaviest that it has pushed in
        charged = False
        while simulator.time < _WARM_UP_S or not (charged and simulator.plc.permit):
            if simulator.time >= (_LONGEST_WARM_UP_S if charged else 3 * _WARM_UP_S):
                blocked = ", ".join(loop.controller.status()["blocked_by"])
                why = f"It is stopped by: {blocked}." if blocked else "Check control.feed_rate."
                raise InputError(
                    "With no fault at all the simulated plant does not charge, so no fault could show. "
                    f"{why} `kilnctl check` says what the site lacks."
                )
            loop.scan(*[as_command("start")] * (simulator.time == START_AT_S))
            charged |= simulator.plant.charged_kg > 0
            self.charge_kg = max(self.charge_kg, simulator.plant.feeder.stroke_kg)
        self.fault_at_s = simulator.time

    def events(self, fault: Fault, upset: Upset) -> list[dict[str, Any]]:
        """Those of a scenario file that repeats the run."""
        first = {"at": f"{self.fault_at_s:g}s", "fault": fault.model_dump(exclude_none=True)}
        return [first, *({"at": f"{self.fault_at_s + UPSET_AFTER_S:g}s"} | each for each in upset.events)]

    def run(self, fault: Fault | None, upset: Upset, decided: Callable[[Sequence[Minute]], bool]) -> Run:
        simulator, values, run = self.simulator, self.simulator.plant.values, Run()
        meter = HarmMeter(self._loop.config, simulator, fault.equipment if fault else None)
        if fault:
            simulator.apply({"fault": fault.model_dump()})
        else:
            run.unmoved = dict(simulator.registers)
        while len(run.minutes) < upset.minutes and not decided(run.minutes):
            commands = []
            for event in upset.events if 60 * len(run.minutes) == UPSET_AFTER_S else ():
                if "command" in event:
                    commands.append(as_command(event["command"]))
                else:
                    simulator.apply(event)
            for _ in range(_SCANS_A_MINUTE):
                after_s = simulator.time - self.fault_at_s
                step, commands = self._loop.scan(*commands), []
                meter.add(step, STEP_S)
                if run.unmoved:
                    run.unmoved = dict(run.unmoved.items() & simulator.registers.items())
                for told in step.events:
                    if is_upset(told):
                        run.notices.append(Notice(after_s, told.kind, told.subject))
            temp_c, flow = values["afterburner_temp"], values["flue_flow"]
            run.minutes.append(Minute(replace(meter.harm), temp_c, flow, meter.may_fire, self._resting()))
        run.passed = list(meter.passed)
        return run

    def _resting(self) -> bool:
        if self.simulator.plc.permit or not self.simulator.plant.values["afterburner_burner_flame"]:
            return False
        return bool(set(self._loop.controller.status()["blocked_by"]) - {"emissions"})
