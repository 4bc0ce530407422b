"""Puts a log into the store, beside what is there and never over it."""

import hashlib
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

from kilnctl.historian.csvlog import Log
from kilnctl.historian.store import LONGEST_HOLD_MS, Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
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
    spacing = min(round(median(steps) if steps else (hold_s or 0) * 1000), LONGEST_HOLD_MS)
    longest = min(2 * spacing if hold_s is None else hold_s * 1000, LONGEST_HOLD_MS)
    holds = [step if step <= longest else min(step, spacing) for step in steps] + [spacing]
    rows = [(at, hold, *log.rows[at]) for at, hold in zip(times, holds, strict=True)]
    digest = hashlib.sha256(repr((log.names, rows)).encode()).hexdigest()
    with store.transaction():
        if any(event.data["digest"] == digest for event in store.events("import")):
            return f"{path}: imported before; nothing changed."
        start, end = times[0], times[-1] + spacing
        (clash,) = store.connection.execute(
            "SELECT min(time_ms) FROM samples WHERE time_ms > ? AND time_ms < ? AND time_ms + hold_ms > ?",
            (start - LONGEST_HOLD_MS, end, start),
        ).fetchone()
        if clash is not None:
            raise InputError(
                f"{path}: overlaps what is stored, from {format_time(max(clash, start) / 1000)}. "
                "Nothing was imported. Cut those rows from the log, or import it into a new site."
            )
        store.add_rows(log.names, rows, Origin.IMPORTED)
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
