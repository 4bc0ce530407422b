"""The exhaust fan, which must keep the kiln under suction even when the draught cannot be measured."""

from kilnctl.controller.loops.lag import lagged
from kilnctl.controller.loops.loop import Loop
from kilnctl.vocabulary.memory import block, fleeting

_USUAL_S = 3600.0


@block
class Draught:
    """A sensor that reads too high winds the fan down before it is found out, so holding is not enough."""

    usual: float | None = fleeting("usual", None)  # the fan's output, over the last hour of charging

    def __init__(self, loop: Loop) -> None:
        self._loop = loop

    def demand(self, target: float, applied: float, feed_forward: float, permit: bool, dt: float) -> float:
        loop = self._loop
        fan = loop.demand(target, applied, dt, feed_forward)
        if loop.mode == "hold" and self.usual is not None:
            return max(fan, min(self.usual, applied + loop.tuning.rate * dt))
        if permit:
            self.usual = applied if self.usual is None else lagged(self.usual, applied, _USUAL_S, dt)
        return fan
