"""Whether a measurement has stood still for longer than its resolution and its habits explain."""

from dataclasses import dataclass

from kilnctl.vocabulary.memory import kept

_FINE = 0.0005  # of the range. A coarser sensor may rest for longer, in proportion.
_COARSEST = 0.02  # of the range. A larger change is no step of the last digit.
_SOME, _MANY = 3, 20  # changes seen, before its resolution and then its habits count as known
_MARGIN = 10.0  # times its longest rest
_FADING_S = 86_400.0  # with which that rest is forgotten


@dataclass(slots=True)
class Stillness:
    value: float | None = kept("value", None)
    still_s: float = kept("still_s", 0.0)
    changes: int = kept("changes", 0)
    step: float = kept("step", _COARSEST)  # the smallest change seen, as a share of the range
    longest_s: float = kept("longest_s", 0.0)  # of the rests that have ended

    def watch(self, value: float, span: float, counting: bool, after_s: float, dt: float) -> bool:
        """Whether it is stuck."""
        if value == self.value:
            self.still_s += dt * counting
            return self.still_s >= self.allowed_s(after_s)
        if self.value is not None:
            # A rest that was called stuck is a habit only of a sensor that was not known to be lively.
            if self.still_s and self.changes >= _MANY and self.still_s >= self.allowed_s(after_s):
                self.still_s = 0.0
            self.longest_s *= 1 - dt / _FADING_S
            if self.still_s >= self.longest_s:
                self.longest_s = self.still_s
            if (step := abs(value - self.value) / span) < self.step:
                self.step = step
            if self.changes < _MANY:
                self.changes += 1
        self.value, self.still_s = value, 0.0
        return False

    def allowed_s(self, after_s: float) -> float:
        if self.changes < _SOME:
            return max(after_s, _MARGIN * self.longest_s)
        least = 1 / _MARGIN if self.changes == _MANY else 1.0
        return max(after_s * max(least, self.step / _FINE), _MARGIN * self.longest_s)
