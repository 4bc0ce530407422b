"""An alarm's life: delay, raise, acknowledge, return to normal, and shelving."""

from collections.abc import Mapping
from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.alarms.listing import Alarm, AlarmList
from kilnctl.controller.journal import Journal, Refused
from kilnctl.controller.part import Absence, Part
from kilnctl.controller.retelling import GONE, as_it_was
from kilnctl.vocabulary.errors import suggest
from kilnctl.vocabulary.happenings import AlarmChanged
from kilnctl.vocabulary.memory import fleeting, kept
from kilnctl.vocabulary.messages import Duration, SavedText, say
from kilnctl.vocabulary.status import AlarmStatus
from kilnctl.vocabulary.times import format_time

_URGENCY = {"high": 0, "medium": 1, "low": 2}
_EVERY_S = 1.0


@dataclass(slots=True)
class Standing:
    """An alarm that is active or unacknowledged."""

    text: SavedText = kept("text")
    since: float = kept("since")
    active: bool = kept("active", True)
    acknowledged: bool = kept("acknowledged", False)
    normal_s: float = kept("normal_s", 0.0)  # how long its cause has been gone
    latest: SavedText = kept("latest", "")  # the cause as it was last seen

    @property
    def now(self) -> str:
        """What is true at present, if the text no longer is."""
        if not self.active or self.normal_s:
            return GONE
        return "" if self.latest == self.text else self.latest


@dataclass(slots=True)
class Shelving:
    who: str = kept("who")
    reason: str = kept("reason")
    since: float = kept("since")


@dataclass(slots=True)
class AlarmsMemory:
    standing: dict[str, Standing] = kept("standing", dict)
    pending_s: dict[str, float] = kept("pending_s", dict)  # causes that wait out their delay
    shelved_s: dict[str, float] = kept("shelved_s", dict)  # what is left
    shelvings: dict[str, Shelving] = kept("shelvings", dict)
    waited_s: float = fleeting("waited_s", 0.0)  # since the last update


class Alarms(Part[AlarmsMemory]):
    def __init__(self, config: Config, journal: Journal) -> None:
        self._memory = AlarmsMemory()
        self.list = AlarmList(config)
        self._shelve_at_most_s = config.alarms.shelve_at_most
        self._journal = journal

    @property
    def horn(self) -> bool:
        return any(
            each.active and not each.acknowledged and self.list[name].priority != "low"
            for name, each in self._memory.standing.items()
        )

    def active(self) -> set[str]:
        return {name for name, each in self._memory.standing.items() if each.active}

    def due(self, dt: float) -> float | None:
        """The time since the last update, if one is due: once a second, and when anything has happened."""
        memory = self._memory
        memory.waited_s = waited_s = memory.waited_s + dt
        if waited_s < _EVERY_S and not self._journal.events:
            return None
        memory.waited_s = 0.0
        return waited_s

    def wake(self, absence: Absence) -> None:
        """Shelves run out while the controller is down, too."""
        self._pass_time(absence.seconds)

    def retire(self, interlocks: list[str]) -> None:
        """What plant.yaml no longer has clears at the next update: these trips, and any process alarm."""
        gone = {name for each in interlocks for name in (each, f"logic.{each}")}
        for name, standing in self._memory.standing.items():
            if name not in self.list.fixed and (name in gone or name.startswith("process.")):
                standing.normal_s = self.list[name].off_delay_s

    def _pass_time(self, seconds: float) -> None:
        for name in self._memory.shelved_s:
            self._memory.shelved_s[name] -= seconds

    def update(self, causes: Mapping[str, str], dt: float) -> None:
        """`causes` holds a sentence for each alarm whose condition is true now."""
        memory = self._memory
        self._pass_time(dt)
        for name in sorted(memory.shelved_s):
            if memory.shelved_s[name] <= 0:
                self.unshelve(name, "")
        for name, standing in sorted(memory.standing.items()):
            standing.normal_s = 0.0 if name in causes else standing.normal_s + dt
            standing.latest = causes.get(name, standing.latest)
            if standing.active and name not in causes and standing.normal_s >= self.list[name].off_delay_s:
                self._clear(name, standing)
        pending_s, memory.pending_s = memory.pending_s, {}
        for name, text in causes.items():
            if name in memory.shelved_s or (name in memory.standing and memory.standing[name].active):
                continue
            waited_s = pending_s[name] + dt if name in pending_s else 0.0
            if waited_s >= self.list[name].delay_s:
                memory.standing[name] = Standing(text, self._journal.time)
                self._tell(self.list[name].with_cause(text), "raised", cause=text)
            else:
                memory.pending_s[name] = waited_s

    def _clear(self, name: str, standing: Standing) -> None:
        standing.active = False
        if standing.acknowledged:
            del self._memory.standing[name]
        self._tell(self._as_it_stands(name, standing), "cleared")

    def _as_it_stands(self, name: str, standing: Standing) -> Alarm:
        return self.list[name].with_cause(standing.latest or standing.text)

    def acknowledge(self, name: str, who: str) -> int:
        """One alarm, or without a name all of them. Returns how many needed it."""
        standing = self._memory.standing
        names = [self._known(name)] if name else sorted(standing)
        waiting = [name for name in names if name in standing and not standing[name].acknowledged]
        for each in waiting:
            standing[each].acknowledged = True
            self._tell(self._as_it_stands(each, standing[each]), "acknowledged", who)
            if not standing[each].active:
                del standing[each]
        return len(waiting)

    def shelve(self, name: str, seconds: float, who: str, reason: str = "") -> None:
        alarm = self.list[self._known(name)]
        if not alarm.shelvable:
            raise Refused(say("{name} has high priority, and cannot be shelved.", name=name))
        if not 0 < seconds <= self._shelve_at_most_s:
            raise Refused(
                say(
                    "an alarm is shelved for more than 0s and at most {time}.",
                    time=Duration(self._shelve_at_most_s),
                )
            )
        self._memory.shelved_s[name] = seconds
        self._memory.shelvings[name] = Shelving(who, reason, self._journal.time)
        self._memory.standing.pop(name, None)
        self._tell(alarm, "shelved", who, shelved_s=seconds)

    def unshelve(self, name: str, who: str) -> None:
        if self._memory.shelved_s.pop(name, None) is None:
            raise Refused(say("{name} is not shelved.", name=self._known(name)))
        self._memory.shelvings.pop(name, None)
        self._tell(self.list[name], "unshelved", who)

    def _known(self, name: str) -> str:
        if (
            name not in self.list.fixed
            and name not in self._memory.standing
            and name not in self._memory.shelved_s
        ):
            hint = suggest(name, [*self.list.fixed, *self._memory.standing])
            raise Refused(say('there is no alarm "{name}".{hint}', name=name[:60], hint=hint))
        return name

    def _tell(
        self, alarm: Alarm, change: str, who: str = "", cause: str = "", shelved_s: float = 0.0
    ) -> None:
        told = AlarmChanged(alarm.name, change, alarm.priority, alarm.action, alarm.label, cause, shelved_s)
        self._journal.tell(told, who)

    def status(self) -> list[AlarmStatus]:
        memory = self._memory
        nobody = Shelving("", "", self._journal.time)
        shelvings = {name: memory.shelvings.get(name, nobody) for name in memory.shelved_s}
        shelved = {name: Standing("", each.since, False, True) for name, each in shelvings.items()}

        def urgency(entry: tuple[str, Standing]) -> tuple[object, ...]:
            name, each = entry
            return (
                name in shelved,
                not each.active,
                each.acknowledged,
                _URGENCY[self.list[name].priority],
                -each.since,
                name,
            )

        return [
            {
                "name": name,
                "label": (alarm := self._as_it_stands(name, each)).label,
                "priority": alarm.priority,
                "text": as_it_was(each.text) if each.now else each.text,
                "now": each.now if each.active else "",
                "action": alarm.action,
                "active": each.active,
                "acknowledged": each.acknowledged,
                "since": format_time(each.since),
                "shelved_s": round(memory.shelved_s[name]) if name in shelved else None,
                "shelved_by": shelvings.get(name, nobody).who,
                "shelved_reason": shelvings.get(name, nobody).reason,
                "shelvable": alarm.shelvable,
                "signals": list(alarm.signals),
            }
            for name, each in sorted((memory.standing | shelved).items(), key=urgency)
        ]
