"""A loop's step test, from the history or from a log."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path

import numpy as np

from kilnctl.config.loops import WIRING
from kilnctl.config.model import Config
from kilnctl.historian.csvlog import read_log
from kilnctl.historian.store import Store
from kilnctl.tuning.fit import Array, StepTest
from kilnctl.vocabulary.errors import InputError

LONGEST_S = 86_400


def signals_of(config: Config, loop: str) -> tuple[str, str]:
    """The output and the measurement."""
    return WIRING[loop].output, config.control.measurement(loop)


def from_history(store: Store, config: Config, loop: str, start: float, end: float) -> StepTest:
    if not 0 < end - start <= LONGEST_S:
        raise InputError(f"--to should be later than --from, by {LONGEST_S // 3600} hours at most.")
    names = signals_of(config, loop)
    parts = [
        np.array([frame.time_ms / 1000, *(frame.values[name] for name in names)])
        for frame in store.frames(start, end, names)
    ]
    return _usable(np.concatenate([np.empty((3, 0)), *parts], axis=1))


def from_log(
    path: Path, config: Config, loop: str, columns: Mapping[str, str], zone: tzinfo, date_order: str | None
) -> StepTest:
    log, names = read_log(path, config, columns, zone, date_order), signals_of(config, loop)
    for name in names:
        if name not in log.names:
            raise InputError(f"{path}: has no column for {name}. Name it with --column {name}=HEADER.")
    places = [log.names.index(name) for name in names]
    rows = [[ms / 1000, *(values[place] for place in places)] for ms, (values, _) in log.rows.items()]
    return _usable(np.array(rows).T)


def _usable(columns: Array) -> StepTest:
    good = columns[:, np.isfinite(columns).all(axis=0)]
    return StepTest(*good[:, np.argsort(good[0], kind="stable")])
