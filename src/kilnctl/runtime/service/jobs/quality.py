"""Gives the controller its calibrations, and raises the alarms of zero and span checks and of what is due."""

import json
from collections.abc import Iterator
from math import inf

from kilnctl.compliance.qal3 import charted, out_of_control
from kilnctl.historian.quality import (
    begin_watching,
    calibrations_in,
    checks_in,
    newest,
    newest_entry,
    watched_since,
)
from kilnctl.historian.store import Store
from kilnctl.reports.quality import chart_name, rules_broken
from kilnctl.reports.worker import Abandoned, FindOverdue, in_own_process
from kilnctl.runtime.client import NotRunning, ask
from kilnctl.runtime.requests import SetCalibrations
from kilnctl.runtime.service.job import Job
from kilnctl.vocabulary.happenings import AnalyserChecked
from kilnctl.vocabulary.messages import joined, revived, say

_PAUSE_S, _LOOK_EVERY_S, _DAY_S = 2.0, 3600.0, 86_400.0


def run(job: Job) -> None:
    told = checked = looked = None
    pause = 0.0
    with Store.open(job.site) as store:
        while job.wait(pause):
            pause, now = _PAUSE_S, job.now()
            entry = newest_entry(store)
            if told != entry and _tell_controller(job, store):
                told = entry
            hour = now // _LOOK_EVERY_S
            if checked != (checked := (entry, newest(store, AnalyserChecked.KIND), hour)):
                _raise_only(job, "qal3.", dict(_out_of_control(store, now)))
            if told == entry and looked != (looked := (entry, hour)):
                begin_watching(store, now)
                overdue = {}
                if (
                    entry
                    or now - watched_since(store, job.config) >= _DAY_S
                    or job.config.due.first_operation
                ):
                    try:
                        task = FindOverdue(now)
                        found = in_own_process(
                            job.site, job.config, task, wanted=lambda: job.wait(0), longest_s=inf
                        )
                    except Abandoned:
                        return
                    overdue = revived(json.loads(found))
                _raise_only(job, "due.", overdue)


def _tell_controller(job: Job, store: Store) -> bool:
    records = [each.dated for each in calibrations_in(store) if each.figures]
    try:
        return ask(job.site, SetCalibrations(records), timeout=2.0)
    except NotRunning:
        return False


def _out_of_control(store: Store, now: float) -> Iterator[tuple[str, str]]:
    records = calibrations_in(store)
    out = out_of_control(charted(checks_in(store), records), records, now + _LOOK_EVERY_S)
    for name in dict.fromkeys(each.check.analyser for each in out):
        own = (each for each in out if each.check.analyser == name)
        texts = (say("{chart}: {rules}", chart=chart_name(each), rules=rules_broken(each)) for each in own)
        yield f"qal3.{name}", joined(texts, "; ")


def _raise_only(job: Job, family: str, texts: dict[str, str]) -> None:
    for name in {*texts, *(each for each in list(job.shared.conditions) if each.startswith(family))}:
        job.condition(name, texts.get(name))
