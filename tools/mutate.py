"""Mutation test of the safety logic: `make mutate`, or `python -m tools.mutate --help`.

Each mutant is the source with one small change. It runs in a forked process against those tests that reach
its line, the quickest and likeliest first, and one of them must fail. Exits 1 if a mutant survives that
equivalent_mutants.txt does not list with its reason, or if a test fails on the true code.
"""

import argparse
import gc
import os
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

import pytest

from tools.mutants import Mutant, Source

ROOT = Path(__file__).parent.parent
KILLED = ROOT / ".mutate_cache" / "killed.txt"
_CONTROLLER = (
    *("checks", "interlocks", "permit", "conditioning", "link", "hazards", "dangers", "holds", "handover"),
    *("machinery", "waste", "sequence", "loops.burners", "loops.switching"),
    *("own.judging", "own.logic", "own.loop"),
    *(f"witnesses.{name}" for name in ("balances", "cold_plant", "estimates", "evidence")),
    *(f"witnesses.{name}" for name in ("examination", "listing", "stillness")),
)
_ELSEWHERE = ("plant.afterburner", "plant.conversions", "formulas.program")
MODULES = {
    name.rpartition(".")[2]: f"kilnctl.{name}"
    for name in (*(f"controller.{each}" for each in _CONTROLLER), *_ELSEWHERE)
}
TESTS = ("tests/controller", "tests/plant", "tests/formulas")
SLOW = (
    *("any_order", "whole_plant", "on_the_plant", "test_full", "test_emissions", "test_alarms"),
    *("bit_for_bit", "never_on_while", "senseless", "viewer", "meter_wraps", "never_pauses"),
    *("one_answer", "any_text", "load_the_parser"),
)
_A_CONFIGURATION = 150  # objects. A test that has cached one is quicker from then on, so it is timed again


class Test(NamedTuple):
    name: str
    run: Callable[[], None]
    seconds: float
    lines: dict[str, frozenset[int]]  # that it runs, by module


class _Collector:
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """Tests are called as plain functions, so those that need a fixture are left out."""
        self.tests = {}
        for item in session.items:
            given = item.callspec.params if hasattr(item, "callspec") else {}
            if set(item._fixtureinfo.argnames) <= given.keys():
                self.tests[item.nodeid] = partial(item.obj, **given)


def _timed(name: str, run: Callable[[], None], sources: list[Source]) -> Test:
    for source in sources:
        source.lines_run.clear()
    begun = time.process_time()
    run()
    seconds = time.process_time() - begun
    return Test(name, run, seconds, {source.name: frozenset(source.lines_run) for source in sources})


def _left_behind() -> int:
    """The objects that have been made since the last call, and are still in use."""
    gc.collect()
    count = len(gc.get_objects())
    gc.freeze()
    return count


def _measured(paths: list[str], sources: list[Source]) -> tuple[list[Test], bool]:
    """Those that pass on the true code, and whether any fails. Each leaves its configuration cached."""
    collector, tests = _Collector(), []
    chosen = ["-m", "not long", "-k", f"not ({' or '.join(SLOW)})"]
    if pytest.main(["--collect-only", "-qqq", *chosen, *paths], [collector]):
        sys.exit("The tests could not be collected.")
    for source in sources:
        source.note_lines(True)
    gc.disable()  # a full collection would be timed as part of some test
    for name, run in collector.tests.items():
        try:
            test = _timed(name, run, sources)
            tests.append(_timed(name, run, sources) if _left_behind() > _A_CONFIGURATION else test)
        except (Exception, pytest.fail.Exception) as failure:
            print(f"FAILS WITHOUT A MUTATION: {name}: {failure!r:.200}", flush=True)
    gc.enable()
    for source in sources:
        source.note_lines(False)
    return tests, len(tests) < len(collector.tests)


def _killer(install: Callable[[], None], tests: list[Test]) -> Test | None:
    """The first that fails, or that hangs."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            gc.disable()
            os.write(writing, b".")
            install()
            for test in tests:
                signal.setitimer(signal.ITIMER_PROF, 1 + 5 * test.seconds)
                test.run()
                os.write(writing, b".")
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        passed = len(pipe.read()) - 1
    os.waitpid(child, 0)
    return tests[passed] if passed < len(tests) else None


class _Trial:
    """The mutants of one module. The likely killer runs little else, or has killed a neighbour."""

    def __init__(self, source: Source, tests: list[Test], most_s: float) -> None:
        self._source, self._most_s = source, most_s
        self._tests = [test for test in tests if test.lines[source.name]]
        self._focus = {
            test.name: len(test.lines[source.name]) / sum(map(len, test.lines.values()))
            for test in self._tests
        }
        self._kills = Counter[tuple[str, object]]()
        self._controls: set[tuple[int, str]] = set()

    def kills(self, mutant: Mutant) -> bool:
        near = {"module": 0.1, mutant.function or mutant.top: 1.0, mutant.line: 3.0}

        def worth(test: Test) -> float:
            odds = sum(weight for place, weight in near.items() if self._kills[test.name, place])
            return (self._focus[test.name] ** 2 + odds) / test.seconds

        name, chosen, spent_s = self._source.name, [], 0.0
        reaching = (test for test in self._tests if not mutant.function or mutant.line in test.lines[name])
        for test in sorted(reaching, key=worth, reverse=True):
            if spent_s + test.seconds <= self._most_s:
                spent_s += test.seconds
                chosen.append(test)
        if not chosen or not (killer := _killer(partial(self._source.install, mutant), chosen)):
            return False
        # Running a statement again makes new objects, and that alone must not fail the test.
        if not mutant.function and (control := (mutant.top.lineno, killer.name)) not in self._controls:
            if _killer(partial(self._source.install, mutant, changed=False), [killer]):
                self._tests.remove(killer)
                killed = self.kills(mutant)
                self._tests.append(killer)
                return killed
            self._controls.add(control)
        self._kills.update((killer.name, place) for place in near)
        return True


def _equivalent() -> set[str]:
    lines = Path(__file__).with_name("equivalent_mutants.txt").read_text(encoding="utf-8").splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=f"of: {', '.join(MODULES)}")
    parser.add_argument("--again", action="store_true", help="skip the mutants that earlier runs killed")
    parser.add_argument("--tests", nargs="+", default=TESTS, metavar="PATH", help="only these")
    parser.add_argument("--most", type=float, default=inf, metavar="SECONDS", help="of tests for a mutant")
    given = parser.parse_args()
    if unknown := set(given.modules) - MODULES.keys():
        parser.error(f"no such module: {', '.join(sorted(unknown))}")
    os.chdir(ROOT)
    sources = [Source(name, MODULES[name]) for name in given.modules or MODULES]
    (tests, failed), equivalent = _measured(given.tests, sources), _equivalent()
    KILLED.parent.mkdir(exist_ok=True)
    KILLED.touch()
    killed = set(KILLED.read_text(encoding="utf-8").splitlines() if given.again else ())
    gc.freeze()
    with KILLED.open("a" if given.again else "w", encoding="utf-8", buffering=1) as record:
        for source in sources:
            trial, mutants, count = _Trial(source, tests, given.most), list(source.mutants()), Counter[str]()
            for mutant in mutants:
                if mutant.name in equivalent:
                    count["equivalent"] += 1
                elif mutant.name in killed or trial.kills(mutant):
                    count["killed"] += 1
                    record.write("" if mutant.name in killed else f"{mutant.name}\n")
                else:
                    count["survived"] += 1
                    print(f"SURVIVED at line {mutant.node.lineno}: {mutant.name}", flush=True)
            listed = {name for name in equivalent if name.startswith(f"{source.name}: ")}
            for name in (gone := sorted(listed - {mutant.name for mutant in mutants})):
                print(f"NO SUCH MUTANT: {name}")
            failed |= bool(gone or count["survived"])
            fates = ", ".join(f"{count[fate]} {fate}" for fate in ("killed", "equivalent", "survived"))
            print(f"{source.name}: {fates}.", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
