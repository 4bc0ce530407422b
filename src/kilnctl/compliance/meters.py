"""What a meter counted in a period."""

import numpy as np

from kilnctl.compliance.digest import SLOT_S, Digest

_NEAR_THE_END = 0.1  # of the meter's range


def counted(digest: Digest, name: str, span: tuple[float, float], start: int, end: int) -> float | None:
    """The sum of its steps forward. It may wrap at the end of `span`, be replaced, or drop out and return.

    None if it was not read. What it counted across a gap falls to the period in which the record resumes.
    """
    readings = np.column_stack([digest[f"first.{name}"], digest[f"last.{name}"]]).ravel()
    (places,) = np.nonzero(np.isfinite(readings))
    times, readings = digest.start + places // 2 * SLOT_S, readings[places]
    inside = (times >= start) & (times < end)
    if not inside.any():
        return None
    width, steps = span[1] - span[0], np.diff(readings)
    near = _NEAR_THE_END * width
    for at in np.nonzero(steps < 0)[0].tolist():
        before, after = readings[at : at + 2]
        if before > span[1] - near and after < span[0] + near and steps[at] + width > 0:
            steps[at] += width
            continue
        steps[at] = 0
        # One that jumps back to where it was had only dropped out; any other is a new meter.
        (moves,) = np.nonzero(readings[at + 1 :] != after)
        if len(moves) and (back := readings[at + 1 + moves[0]]) >= before and before - after > back - before:
            steps[at + moves[0]] = back - before
    steps[(steps > near) & (np.diff(times) <= SLOT_S)] = 0  # replaced by one that reads higher
    return float(steps[inside[1:]].sum())
