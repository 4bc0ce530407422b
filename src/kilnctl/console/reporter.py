"""Work over the whole record, in a process of its own, so that it costs the service no time or memory."""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError

LONGEST_S = 600
_REFUSED = 2


def in_own_process(site: Path, config: Config, **task: Any) -> bytes:
    """`task` is `now` for the year's allowances as JSON, or `first`, `last` and `format` for a report."""
    order = {"site": str(site), "config": config.model_dump(mode="json"), **task}
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps(order, default=date.isoformat).encode(),
            capture_output=True,
            timeout=LONGEST_S,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"That took more than {LONGEST_S} s. Use kilnctl report on the machine.") from None
    complaint = done.stderr.decode(errors="replace").strip()
    if done.returncode == _REFUSED:
        raise InputError(complaint)
    if done.returncode:
        raise RuntimeError(f"The report's process ended with {done.returncode}: {complaint}")
    return done.stdout


def _work(order: dict[str, Any]) -> bytes:
    from kilnctl.reports.build import allowances, build_report
    from kilnctl.reports.views import render

    config = Config.model_validate(order["config"])
    with Store.open(Path(order["site"])) as store:
        if "now" in order:
            return json.dumps([asdict(each) for each in allowances(store, config, order["now"])]).encode()
        first, last = (order[key] and date.fromisoformat(order[key]) for key in ("first", "last"))
        return render(build_report(store, config, first, last), order["format"])


if __name__ == "__main__":
    os.nice(10)
    try:
        sys.stdout.buffer.write(_work(json.load(sys.stdin)))
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED)
