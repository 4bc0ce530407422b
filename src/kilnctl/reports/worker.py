"""Work over the whole record, in a process of its own, so that it costs the service no time or memory."""

import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import cast

from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.reports.production_figures import Step
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.languages import language_or_english
from kilnctl.vocabulary.messages import say, with_messages

LONGEST_S = 600.0
_NICENESS = 10
_REFUSED = 2
_MAIN = f"from {__name__} import main; main()"


@dataclass(frozen=True)
class MakeReport:
    first: date
    last: date
    form: str
    language: str | None = field(default=None, kw_only=True)  # the site's unless given
    shift: int | None = field(default=None, kw_only=True)
    notice: bool = field(default=False, kw_only=True)

    def do(self, store: Store, config: Config) -> bytes:
        from kilnctl.reports.build import build_report
        from kilnctl.reports.views import Format, render
        from kilnctl.vocabulary.garbage import uncollected

        with uncollected():
            report = build_report(store, config, self.first, self.last, shift=self.shift)
        report = replace(report, notice=self.notice, issued=datetime.now(config.site.zone).date())
        return render(
            report, cast(Format, self.form), language_or_english(self.language or config.site.language)
        )


@dataclass(frozen=True)
class CountAllowances:
    """The year's, as JSON."""

    now: float

    def do(self, store: Store, config: Config) -> bytes:
        from kilnctl.reports.build import allowances

        return json.dumps(
            with_messages([vars(each) for each in allowances(store, config, self.now)])
        ).encode()


@dataclass(frozen=True)
class FindOverdue:
    """The advisories' texts by name, as JSON."""

    now: float

    def do(self, store: Store, config: Config) -> bytes:
        from kilnctl.reports.due import agenda

        return json.dumps(with_messages(agenda(store, config, self.now).advisories())).encode()


@dataclass(frozen=True)
class ListDue:
    """Every duty, as JSON, with the day that a notice is of."""

    now: float

    def do(self, store: Store, config: Config) -> bytes:
        from kilnctl.reports.due import agenda, plain_duty

        found, now = agenda(store, config, self.now), self.now
        listed = [
            plain_duty(each, now)
            | {
                "advisory": each.is_advised(now),
                "day": None
                if each.start is None
                else str(datetime.fromtimestamp(each.start, found.zone).date()),
            }
            for each in found.duties
        ]
        return json.dumps(with_messages(listed)).encode()


@dataclass(frozen=True)
class SumUpProduction:
    """As JSON."""

    first: date
    last: date
    step: Step
    now: float

    def do(self, store: Store, config: Config) -> bytes:
        from kilnctl.reports.production import production
        from kilnctl.waste.account import plain

        found = production(store, config, self.first, self.last, self.step, self.now)
        return json.dumps(with_messages(plain(found))).encode()


class WorkerFailed(RuntimeError):
    """It crashed, or was killed. The last line says why."""


class Abandoned(Exception):
    """The caller no longer wanted the result."""


def in_own_process(
    site: Path,
    config: Config,
    task: MakeReport | CountAllowances | FindOverdue | ListDue | SumUpProduction,
    *,
    wanted: Callable[[], bool] = lambda: True,
    longest_s: float = LONGEST_S,
) -> bytes:
    deadline, pipe = time.monotonic() + longest_s, subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _MAIN], stdin=pipe, stdout=pipe, stderr=pipe
    ) as worker:
        assert worker.stdin
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, worker.pid, _NICENESS)
        with suppress(BrokenPipeError):  # its exit code will tell
            worker.stdin.write(pickle.dumps((site, config.model_dump(mode="json"), task)))
        while time.monotonic() < deadline and wanted():
            with suppress(subprocess.TimeoutExpired):
                return _result(*worker.communicate(timeout=0.2), worker.returncode)
        worker.kill()
    if not wanted():
        raise Abandoned
    raise InputError(
        say("That took more than {seconds:g} s. Use kilnctl report on the machine.", seconds=longest_s)
    )


def _result(output: bytes, errors: bytes, code: int) -> bytes:
    if code == _REFUSED and output:
        raise InputError(pickle.loads(output))
    if code:
        complaint = errors.decode(errors="replace").strip()
        raise WorkerFailed(f"The report's process ended with {code}: {complaint}")
    return output


def main() -> None:
    site, config, task = pickle.load(sys.stdin.buffer)
    try:
        with Store.open(site) as store:
            sys.stdout.buffer.write(task.do(store, Config.model_validate(config)))
    except InputError as error:
        sys.stdout.buffer.write(pickle.dumps(str(error)))
        sys.exit(_REFUSED)
