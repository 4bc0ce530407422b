"""All the chosen faults of one site, and what came of them."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import get_args

import yaml

from kilnctl.config.model import Config
from kilnctl.scenarios.single_faults.cases import Case, all_cases, choose
from kilnctl.scenarios.single_faults.findings import Finding, Judge, Verdict
from kilnctl.scenarios.single_faults.forking import each_in_a_fork
from kilnctl.scenarios.single_faults.runs import Run, WarmPlant
from kilnctl.scenarios.single_faults.sensors import Sensors
from kilnctl.scenarios.single_faults.upsets import Upset
from kilnctl.simulator.changes import Constants
from kilnctl.vocabulary.errors import InputError


class Sweep:
    def __init__(
        self, config: Config, seed: int = 0, only: Sequence[str] = (), constants: Constants | None = None
    ) -> None:
        self.config, self.seed, self.constants = config, seed, constants or Constants()
        self.began = datetime.now(UTC)
        self.sensors = Sensors(config)
        self.plant = WarmPlant(config, seed, self.constants)
        cases = all_cases(config, self.sensors, self.plant.simulator.registers)
        self.possible = len(cases)
        self.cases = choose(cases, only)
        self.upsets = {case.upset.name: case.upset for case in self.cases}
        self.healthy: dict[str, Run] = {}  # by upset
        self._found: dict[str, Finding] = {}

    def run(self, jobs: int | None = None, tell: Callable[[Finding], None] = lambda _: None) -> None:
        def without_fault(upset: Upset) -> Run:
            return self.plant.run(None, upset, lambda _: False)

        def with_fault(case: Case) -> Finding:
            healthy = self.healthy[case.upset.name]
            judge = Judge(case, healthy, self.config, self.sensors, self.plant.charge_kg)
            if healthy.stands_for(case.fault):
                return judge.finding(healthy)
            return judge.finding(self.plant.run(case.fault, case.upset, judge.decided))

        def keep(case: Case, finding: Finding) -> None:
            self._found[case.name] = finding
            tell(finding)

        upsets = list(self.upsets.values())
        each_in_a_fork(without_fault, upsets, jobs, lambda upset, run: self.healthy.update({upset.name: run}))
        each_in_a_fork(with_fault, self.cases, jobs, keep)

    @property
    def findings(self) -> list[Finding]:
        """The worst first."""
        found = [self._found[case.name] for case in self.cases if case.name in self._found]
        return sorted(found, key=lambda finding: get_args(Verdict).index(finding.verdict))

    @property
    def finished(self) -> bool:
        return len(self._found) == len(self.cases)

    @property
    def passed(self) -> bool:
        return self.finished and not self.count("avoidable harm")

    def count(self, verdict: Verdict) -> int:
        return sum(finding.verdict == verdict for finding in self._found.values())

    def scenario_file(self) -> str:
        """One that repeats the chosen fault, on the same site and seed."""
        if len(self.cases) != 1:
            raise InputError(f"--show takes one fault at a time, as in --only {self.cases[0].name}.")
        case = self.cases[0]
        script: dict[str, object] = {
            "title": f"{case.part}: {case.text}; then {case.upset.name}",
            "duration": f"{self.plant.fault_at_s + 60 * case.upset.minutes:g}s",
        }
        if changed := self.constants.model_dump(exclude_defaults=True):
            script["plant"] = changed
        events = self.plant.events(case.fault, case.upset)
        lines = (yaml.safe_dump(each, sort_keys=False, default_flow_style=True, width=200) for each in events)
        head = yaml.safe_dump(script, sort_keys=False, allow_unicode=True, width=200)
        return head + "events:\n" + "".join(f"  - {line}" for line in lines)
