"""Puts a log into the store, beside what is there and never over it."""

import hashlib
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from kilnctl.historian.columns import DAY_MS, by_day
from kilnctl.historian.csvlog import Log
from kilnctl.historian.samples import Layer
from kilnctl.historian.sealing import move_in, scratch_folder, write_part
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin
from kilnctl.vocabulary.times import format_time


def import_log(store: Store, path: Path, log: Log, hold_s: float | None) -> str:
    """Says what was done. A row holds until the next if that comes within the hold, else for one spacing."""
    times = sorted(log.rows)
    steps = [later - earlier for earlier, later in pairwise(times)]
    if not steps and hold_s is None:
        raise InputError(
            f"{path}: has one row, so its spacing is unknown. Say how long it holds with --hold."
        )
    spacing = min(round(median(steps) if steps else (hold_s or 0) * 1000), DAY_MS)
    longest = min(2 * spacing if hold_s is None else hold_s * 1000, DAY_MS)
    holds = [step if step <= longest else min(step, spacing) for step in steps] + [spacing]
    rows = [(at, hold, *log.rows[at]) for at, hold in zip(times, holds, strict=True)]
    digest = hashlib.sha256(repr((log.names, rows)).encode()).hexdigest()
    with store.transaction():
        if any(event.data["digest"] == digest for event in store.events(kinds=["import"])):
            return f"{path}: imported before; nothing changed."
        start, end = times[0], times[-1] + spacing
        frame = Frame(
            np.array(times),
            np.array(holds),
            np.full(len(times), Origin.IMPORTED, np.uint8),
            {name: np.array([row[2][n] for row in rows]) for n, name in enumerate(log.names)},
            {name: np.array([row[3][n] for row in rows], np.uint8) for n, name in enumerate(log.names)},
        )
        with scratch_folder(store) as scratch:
            parts = [write_part(scratch, Layer.IMPORTED, day, each) for day, each in by_day(frame)]
            move_in(store, scratch, parts)
        for part in parts:
            store.add_part(part)
        period = f"from {format_time(start / 1000)} to {format_time(end / 1000)}"
        summary = f"{len(rows)} rows of {', '.join(log.names)} {period}"
        data = {"digest": digest, "start": start / 1000, "end": end / 1000}
        store.add_event(Event(time.time(), "import", path.name, f"Imported {summary}.", data=data))
    lines = [f"{path}: imported {summary}."]
    lines += [
        f"  {name}: {count} cells empty, not a number or out of range"
        for name, count in log.bad_cells.items()
        if count
    ]
    if gaps := sum(hold < step for hold, step in zip(holds, steps, strict=False)):
        lines.append(f"  gaps: {gaps}")
    if log.ignored:
        lines.append(f"  columns ignored: {', '.join(log.ignored)}")
    return "\n".join(lines)
