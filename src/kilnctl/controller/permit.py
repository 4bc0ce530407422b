"""The permit to charge: trips, latches, the recovery time and the first cause."""

from collections.abc import Callable
from typing import Any

from kilnctl.config.model import Config
from kilnctl.controller.interlocks import Facts, interlocks
from kilnctl.vocabulary.status import InterlockStatus

Tell = Callable[[str, str, str, dict[str, Any]], None]  # an event's kind, subject, text and data


class Permit:
    def __init__(self, config: Config) -> None:
        self.table = interlocks(config)
        self._recovery_s = config.interlocks.recovery
        self.on = False
        self.first_out: str | None = None
        self.latched: dict[str, str] = {}  # by interlock, its cause
        self._tripped: dict[str, str] = {}  # likewise, from the trip until it has its margin again
        self._faults: dict[str, str] = {}  # likewise, in this scan
        self._proven: set[str] = set()  # healthy since the start command; only these latch
        self._told: set[str] = set()
        self._short_of_margin = ""
        self._healthy_s: float | None = None

    @property
    def blocked_by(self) -> list[str]:
        return [each.name for each in self.table if each.name in self._tripped or each.name in self.latched]

    def update(self, facts: Facts, running: bool, ready: bool, dt: float, tell: Tell) -> None:
        """`ready` is false while the PLC has yet to re-arm, or to grant the loops."""
        self._judge(facts, running)
        blocked = self.blocked_by
        # At start-up nothing is known yet. That withholds the permit, but it is no trip.
        news = blocked if running and "link" in self._proven else []
        for name in news:
            if name not in self._told:
                self._told.add(name)
                tell("trip", name, f"Trip, {name}: {self._cause(name)}.", {})
        for name in sorted(self._told.difference(blocked)):
            self._told.remove(name)
            tell("clear", name, f"Cleared: {name}.", {})
        if news and self.first_out is None:
            self.first_out = news[0]

        was_on, healthy = self.on, running and ready and not blocked
        if healthy and (was_on or not self._short_of_margin):
            self._healthy_s = 0.0 if self._healthy_s is None else self._healthy_s + dt
        else:
            self._healthy_s = None
        self.on = self._healthy_s is not None and self._healthy_s >= self._recovery_s
        if self.on and not was_on:
            self.first_out = None
            tell("permit", "on", "Charging is permitted.", {})
        elif was_on and not self.on:
            why = f"; first cause {self.first_out}" if self.first_out else ""
            tell(
                "permit",
                "off",
                f"Charging stopped{why}.",
                {"first_out": self.first_out, "blocked_by": blocked},
            )

    def _judge(self, facts: Facts, running: bool) -> None:
        self._faults, self._short_of_margin = {}, ""
        if not running:
            self._proven.clear()
        for interlock in self.table:
            name = interlock.name
            if fault := interlock.fault(facts):
                self._faults[name] = self._tripped[name] = fault
                # A dead link hides the other signals. It is the one cause, so it alone latches.
                if interlock.latches and name in self._proven and (name == "link" or not facts.link_fault):
                    self.latched.setdefault(name, fault)
            elif interlock.legal and not interlock.legal.has_margin(facts):
                self._short_of_margin = self._short_of_margin or interlock.remedy
            else:
                self._tripped.pop(name, None)
                if running:
                    self._proven.add(name)

    def reset(self) -> list[str]:
        """Clears the latches whose cause has gone, and names them."""
        cleared = [name for name in self.latched if name not in self._faults]
        for name in cleared:
            del self.latched[name]
        return cleared

    @property
    def left_s(self) -> float | None:
        return None if self.on or self._healthy_s is None else round(self._recovery_s - self._healthy_s, 1)

    def next_step(self) -> str:
        """What the interlocks wait for; empty if nothing."""
        statuses = self.status()
        if blocked := self.blocked_by:
            return statuses[blocked[0]]["remedy"]
        if self.left_s is not None:
            return f"Stay healthy for {self.left_s:.0f} s more."
        return "" if self.on else self._short_of_margin

    def status(self) -> dict[str, InterlockStatus]:
        statuses: dict[str, InterlockStatus] = {}
        blocked = self.blocked_by
        for interlock in self.table:
            name, remedy = interlock.name, interlock.remedy
            if name in self.latched:
                remedy = f"{remedy} Then give reset." if name in self._faults else "Give the command reset."
            statuses[name] = {
                "label": name,
                "rule": "",
                "signals": [],
                "tripped": name in blocked,
                "text": self._cause(name) if name in blocked else "",
                "remedy": remedy if name in blocked else "",
                "needs_reset": name in self.latched,
            }
        return statuses

    def _cause(self, name: str) -> str:
        if name in self._faults:
            return self._faults[name]
        return self.latched.get(name) or "Not yet back by its margin"
