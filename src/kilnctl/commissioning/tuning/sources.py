"""A loop's step test, or a stretch of the fire, from the history or from a log."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from kilnctl.commissioning.tuning.fire.history import CannotTell, read_history
from kilnctl.commissioning.tuning.fire.study import Study, study
from kilnctl.commissioning.tuning.fit import Array, StepTest
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.importing.options import Flags, Options
from kilnctl.importing.storing import import_logs
from kilnctl.vocabulary.errors import InputError

LONGEST_S, LONGEST_FIRE_S = 86_400, 7 * 86_400


def signals_of(config: Config, loop: str) -> tuple[str, str]:
    """The output and the measurement."""
    if (wiring := config.wiring_of(loop)).switches and loop not in config.logic.loops:
        raise InputError(f"{loop} is only on or off, and has no tuning. See control.switching_band.")
    return wiring.output, wiring.measurement


def from_history(store: Store, config: Config, loop: str, start: float, end: float) -> StepTest:
    if not 0 < end - start <= LONGEST_S:
        raise InputError(f"--to should be later than --from, by {LONGEST_S // 3600} hours at most.")
    return _read(store, config, loop, start, end)


def _read(store: Store, config: Config, loop: str, start: float, end: float) -> StepTest:
    names = signals_of(config, loop)
    parts = [
        np.array([frame.time_ms / 1000, *(frame.values[name] for name in names)])
        for frame in store.frames(start, end, names)
    ]
    columns = np.concatenate([np.empty((3, 0)), *parts], axis=1)
    if loop in config.logic.loops:  # its output may have any unit, and its gain is in per cent
        bottom, top = config.definitions[names[0]].range
        columns[1] = 100 * (columns[1] - bottom) / (top - bottom)
    return _usable(columns)


@contextmanager
def imported(path: Path, config: Config, flags: Flags) -> Iterator[tuple[Store, tuple[float, float]]]:
    """A log as a history of its own, so that the site's stays as it is, and its period."""
    options = Options.of(config, flags)
    with TemporaryDirectory() as folder:
        (log,) = import_logs(Path(folder), [path], options)
        with Store.open(Path(folder)) as store:
            yield store, log.period


def from_log(path: Path, config: Config, loop: str, flags: Flags) -> StepTest:
    names = signals_of(config, loop)
    with imported(path, config, flags) as (store, period):
        for name in names:
            if name not in store.signals():
                raise InputError(f"{path}: has no column for {name}. Name it with --column {name}=HEADER.")
        return _read(store, config, loop, *period)


def fire_of(store: Store, config: Config, start: float | None, end: float | None) -> Study:
    """Without a start or an end, the longest period that the other allows, or else the latest."""
    if end is None:
        end = (store.span() or (0.0, 0.0))[1] if start is None else start + LONGEST_FIRE_S
    start = end - LONGEST_FIRE_S if start is None else start
    if not 0 < end - start <= LONGEST_FIRE_S:
        raise InputError(f"--to should be later than --from, by {LONGEST_FIRE_S // 86_400} days at most.")
    try:
        return study(read_history(store, config, start, end), config)
    except CannotTell as why:
        return Study().cannot_tell(why)


def _usable(columns: Array) -> StepTest:
    good = columns[:, np.isfinite(columns).all(axis=0)]
    return StepTest(*good[:, np.argsort(good[0], kind="stable")])
