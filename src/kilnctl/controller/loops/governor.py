"""The feed governor: the most waste, up to the operator's rate, that keeps a margin to every limit.

Each limit is turned into headroom: roughly the share by which the feed could still rise.
"""

from collections.abc import Mapping

from kilnctl.controller.loops.lag import lagged
from kilnctl.controller.loops.pid import Pid
from kilnctl.vocabulary.memory import block, fleeting
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import EmissionStatus

_GAIN = 100.0  # per cent of the operator's rate for a headroom of 1
_BED_S = 900.0  # about how long a change of feed takes to reach the fire
_LEAST = 30.0  # per cent; whether to stop altogether is for the interlocks
# The share of its limit from which a forecast eases the feed, and how hard: a day leaves more time.
_EASING = {"half-hour": (0.8, 0.5), "day": (0.95, 0.2)}
PLENTY = 1.0


def emission_headroom(emissions: Mapping[str, EmissionStatus]) -> tuple[float, str]:
    """The tightest forecast, and its name."""
    tightest = PLENTY, ""
    for name, each in emissions.items():
        # Before its first half-hour, a day's forecast is only the last minute over again.
        day = None if each["day"] is None else each["day_forecast"]
        for period, forecast, limit in (
            ("half-hour", each["half_hour_forecast"], each["half_hour_limit"]),
            ("day", day, each["day_limit"]),
        ):
            if forecast is not None and limit:
                start, strength = _EASING[period]
                room = start - forecast / limit
                room = room if room > 0 else max(room, -1.0) * strength
                why = (
                    say("{name} day forecast", name=name)
                    if period == "day"
                    else say("{name} half-hour forecast", name=name)
                )
                tightest = min(tightest, (room, why))
    return tightest


@block
class Governor:
    percent: float = fleeting("percent", 100.0)
    valley: float = fleeting("valley", PLENTY)

    def __init__(self) -> None:
        self.pid = Pid(_GAIN, _BED_S, rate=1.0)

    def remember(self, headroom: float, memory_s: float, dt: float) -> float:
        """The least headroom lately: it is the fire's peaks that trip, not its mean."""
        self.valley = min(headroom, lagged(self.valley, headroom, memory_s, dt))
        return self.valley

    def allow(self, headroom: float, dt: float) -> float:
        """The share of the operator's rate."""
        if self.pid.filtered is None:  # unlike a loop, it must act on what it finds at its first scan
            self.pid.filtered, self.pid.i = headroom, self.percent
        self.percent = self.pid.demand(headroom, 0.0, self.percent, dt, 0.0, _LEAST)
        return self.percent / 100
