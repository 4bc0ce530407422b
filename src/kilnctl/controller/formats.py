"""Brings the saved state of an earlier release into today's format."""

from collections.abc import Mapping
from typing import Any

FORMAT = 3

_NEW_IN_2 = ("witnesses", "machinery", "holds", "handover", "forecast")
_NEW_IN_3: tuple[str, ...] = ("maintenance", "logic")
# Format 1 has these keys under `scan`. Each now has its part, and its key there.
_FROM_SCAN = {
    "in_control": ("handover", "in_control"),
    "feed_allowed": ("loops", "feed_allowed"),
    "feed_limited_by": ("loops", "feed_limited_by"),
    "alarms_due_s": ("alarms", "waited_s"),
    "forecast_due_s": ("forecast", "due_s"),
    "forecast": ("forecast", "text"),
}


def upgraded(saved: object) -> Mapping[str, Any] | None:
    """None if it is of no known format. What is damaged stays so, for its part to find."""
    if not isinstance(saved, Mapping) or saved.get("format") not in (1, 2, FORMAT):
        return None
    if saved["format"] == FORMAT:
        return saved
    second = _from_format_1(saved) if saved["format"] == 1 else saved
    return {**second, **{part: {} for part in _NEW_IN_3}}


def _from_format_1(old: Mapping[str, Any]) -> dict[str, Any]:
    new, scan = {**old, **{part: {} for part in _NEW_IN_2}}, old.get("scan")
    for was, (part, key) in _FROM_SCAN.items():
        if isinstance(scan, dict) and was in scan and isinstance(new.get(part), dict):
            new[part] = new[part] | {key: scan[was]}
    return new
