"""A loop's step test, from the history or from a log."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from kilnctl.commissioning.tuning.fit import Array, StepTest
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.importing.options import Flags, Options
from kilnctl.importing.storing import import_logs
from kilnctl.plant.loops import WIRING
from kilnctl.vocabulary.errors import InputError

LONGEST_S = 86_400


def signals_of(config: Config, loop: str) -> tuple[str, str]:
    """The output and the measurement."""
    if (wiring := config.wiring.get(loop, WIRING[loop])).switches:
        raise InputError(f"{loop} is only on or off, and has no tuning. See control.switching_band.")
    return wiring.output, config.control.measurement(loop)


def from_history(store: Store, config: Config, loop: str, start: float, end: float) -> StepTest:
    if not 0 < end - start <= LONGEST_S:
        raise InputError(f"--to should be later than --from, by {LONGEST_S // 3600} hours at most.")
    return _read(store, signals_of(config, loop), start, end)


def _read(store: Store, names: tuple[str, str], start: float, end: float) -> StepTest:
    parts = [
        np.array([frame.time_ms / 1000, *(frame.values[name] for name in names)])
        for frame in store.frames(start, end, names)
    ]
    return _usable(np.concatenate([np.empty((3, 0)), *parts], axis=1))


def from_log(path: Path, config: Config, loop: str, flags: Flags) -> StepTest:
    names, options = signals_of(config, loop), Options.of(config, flags)
    with TemporaryDirectory() as folder:  # a history of its own, so that the site's stays as it is
        (log,) = import_logs(Path(folder), [path], options)
        with Store.open(Path(folder)) as store:
            for name in names:
                if name not in store.signals():
                    raise InputError(
                        f"{path}: has no column for {name}. Name it with --column {name}=HEADER."
                    )
            return _read(store, names, *log.period)


def _usable(columns: Array) -> StepTest:
    good = columns[:, np.isfinite(columns).all(axis=0)]
    return StepTest(*good[:, np.argsort(good[0], kind="stable")])
