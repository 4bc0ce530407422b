"""What can happen: one frozen class for each kind of event, which makes its own sentence.

`Tripped(name, cause).at(now)` is the event to record, and `Tripped.of(event)` reads one back. A class's
kind, its subject and the keys of its `DATA` are the stored format (docs/reference/history-format.md), and are
in the JSON of routes and exports. The other fields serve the sentence, and are not read back.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from math import isfinite
from typing import Any, ClassVar, Self

from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.messages import Duration, Moment, joined, plural, say, with_full_stop
from kilnctl.vocabulary.pollutants import pollutant_label

_KEYS = {"start": "from", "end": "to"}  # where a field's name is not its key
_STROKE_S = 30.0


@dataclass(frozen=True)
class Happening:
    KIND: ClassVar[str]
    SUBJECT: ClassVar[str | None] = None  # without one, the first field is the subject
    DATA: ClassVar[tuple[str, ...]] = ()

    def sentence(self) -> str:
        raise NotImplementedError

    def data(self) -> dict[str, Any]:
        return {_KEYS.get(name, name): getattr(self, name) for name in self.DATA}

    def at(self, time: float, who: str = "") -> Event:
        subject = getattr(self, fields(self)[0].name) if self.SUBJECT is None else self.SUBJECT
        return Event(time, self.KIND, subject, self.sentence(), who, self.data())

    @classmethod
    def of(cls, event: Event) -> Self | None:
        """None if it is another kind. What an older release did not record has its default, or is None."""
        if event.kind != cls.KIND or cls.SUBJECT not in (None, event.subject):
            return None
        values = {each.name: None if each.default is MISSING else each.default for each in fields(cls)}
        values |= {name: event.data[key] for name in cls.DATA if (key := _KEYS.get(name, name)) in event.data}
        if cls.SUBJECT is None:
            values[fields(cls)[0].name] = event.subject
        return cls(**values)

    @classmethod
    def among(cls, events: Iterable[Event]) -> list[Self]:
        return [found for event in events if (found := cls.of(event))]


@dataclass(frozen=True)
class CommandAnswered(Happening):
    KIND, DATA = "command", ("target", "value", "old", "accepted", "reason")
    action: str
    target: str
    value: float | str | None
    old: float | str | None
    accepted: bool
    reason: str = ""  # the person's own words
    answer: str = ""

    def data(self) -> dict[str, Any]:
        unwritable = isinstance(self.value, float) and not isfinite(self.value)
        return super().data() | ({"value": str(self.value)} if unwritable else {})

    def sentence(self) -> str:
        if self.accepted:
            return say("Command {action!r} accepted: {answer}", action=self.action[:40], answer=self.answer)
        return say("Command {action!r} refused: {answer}", action=self.action[:40], answer=self.answer)


@dataclass(frozen=True)
class Tripped(Happening):
    KIND = "trip"
    interlock: str
    cause: str = ""

    def sentence(self) -> str:
        return say("Trip, {interlock}: {cause}.", interlock=self.interlock, cause=self.cause)


@dataclass(frozen=True)
class TripCleared(Happening):
    KIND = "clear"
    interlock: str

    def sentence(self) -> str:
        return say("Cleared: {interlock}.", interlock=self.interlock)


@dataclass(frozen=True)
class ProofTested(Happening):
    KIND, DATA = "proof_test", ("drop_ms", "passed")
    interlock: str
    drop_ms: float | None
    passed: bool
    outcome: str = ""

    def sentence(self) -> str:
        if self.passed:
            return say("Proof test of {name} passed: {outcome}.", name=self.interlock, outcome=self.outcome)
        return say("Proof test of {name} failed: {outcome}.", name=self.interlock, outcome=self.outcome)


@dataclass(frozen=True)
class PermitGiven(Happening):
    KIND, SUBJECT = "permit", "on"

    def sentence(self) -> str:
        return say("Charging is permitted.")


@dataclass(frozen=True)
class PermitWithdrawn(Happening):
    KIND, SUBJECT, DATA = "permit", "off", ("first_out", "blocked_by")
    first_out: str | None
    blocked_by: Sequence[str] = ()
    why: str = ""

    def sentence(self) -> str:
        return say("Charging stopped: {why}.", why=self.why)


@dataclass(frozen=True)
class AlarmChanged(Happening):
    KIND, DATA = "alarm", ("change", "priority", "action")
    name: str
    change: str  # raised, cleared, acknowledged, shelved or unshelved
    priority: str
    action: str = ""  # what the operator should do
    label: str = ""
    cause: str = ""  # when raised
    shelved_s: float = 0.0

    def sentence(self) -> str:
        label = self.label
        match self.change:
            case "raised":
                return say("{label}: {cause}", label=label, cause=with_full_stop(self.cause))
            case "cleared":
                return say("{label}: back to normal.", label=label)
            case "acknowledged":
                return say("{label}: acknowledged.", label=label)
            case "shelved":
                return say("{label}: shelved for {time}.", label=label, time=Duration(self.shelved_s))
            case "unshelved":
                return say("{label}: no longer shelved.", label=label)
        raise ValueError(f"{self.change!r} is no change of an alarm")


@dataclass(frozen=True)
class StateEntered(Happening):
    KIND = "state"
    state: str
    why: str = ""

    def sentence(self) -> str:
        if self.why:
            return say("State: {state}. {why}.", state=self.state, why=self.why)
        return say("State: {state}.", state=self.state)


@dataclass(frozen=True)
class LoopsGranted(Happening):
    KIND, SUBJECT = "handover", "granted"

    def sentence(self) -> str:
        return say("kilnctl has the loops.")


@dataclass(frozen=True)
class LoopsReturned(Happening):
    KIND, SUBJECT = "handover", "returned"

    def sentence(self) -> str:
        return say("The PLC has the loops.")


@dataclass(frozen=True)
class Charged(Happening):
    KIND, SUBJECT, DATA = "charge", "feeder", ("kg", "permit", "legal")
    kg: float | None
    permit: bool
    legal: bool | None
    lasted_s: float = 0.0  # stored only for a feed longer than a ram's stroke

    def data(self) -> dict[str, Any]:
        kg = None if self.kg is None else round(self.kg, 1 if self.kg >= 10 else 2)
        told = super().data() | {"kg": kg}
        return told | {"lasted_s": round(self.lasted_s, 1)} if self.lasted_s > _STROKE_S else told

    def sentence(self) -> str:
        if self.kg is None:
            return say("Waste charged.")
        return (
            say("Charged {kg:.1f} kg.", kg=self.kg)
            if 0 < self.kg < 10
            else say("Charged {kg:.0f} kg.", kg=self.kg)
        )


@dataclass(frozen=True)
class LoadEntered(Happening):
    """A consignment, or ash sent away, in the waste register. A correction states the whole entry anew."""

    KIND = "waste"
    DATA = (
        *("number", "time", "mass_kg", "category", "description", "code", "supplier", "origin"),
        *("recipient", "carrier", "document", "file", "simulated", "reason"),
    )
    what: str  # consignment or ash
    number: int = 0
    time: float | None = None  # None for the event's own, which a note on the clock can correct
    mass_kg: float = 0.0
    category: int | None = None
    description: str = ""
    code: str = ""
    supplier: str = ""
    origin: str = ""
    recipient: str = ""
    carrier: str = ""
    document: str = ""
    file: str = ""  # from which it was read
    simulated: bool = False
    reason: str = ""  # for a correction
    changes: Sequence[str] = ()  # likewise, in words

    def sentence(self) -> str:
        if self.reason:
            return say(
                "Entry {number} of the waste register was corrected: {changes}. Reason: {reason}",
                number=self.number,
                changes=joined(self.changes, "; "),
                reason=self.reason,
            )
        if self.what == "ash":
            text = say(
                "Entry {number}: {kg:g} kg of ash sent to {recipient}, document {document}.",
                number=self.number,
                kg=self.mass_kg,
                recipient=self.recipient,
                document=self.document,
            )
        else:
            text = say(
                "Consignment {number}: {kg:g} kg of category {category} from {supplier},"
                " document {document}.",
                number=self.number,
                kg=self.mass_kg,
                category=self.category,
                supplier=self.supplier,
                document=self.document,
            )
        return joined([text, say("It is simulated.")], " ") if self.simulated else text


@dataclass(frozen=True)
class LoadMarked(Happening):
    KIND, DATA = "stock", ("number", "time", "reason")
    mark: str  # withdrawn, chosen, finished or reopened
    number: int | None = None  # choosing none returns to the oldest first
    time: float | None = None  # from when it holds; None for the event's own time
    reason: str = ""

    def sentence(self) -> str:
        number = self.number
        match self.mark:
            case "withdrawn":
                text = say("Entry {number} of the waste register was withdrawn.", number=number)
            case "chosen" if number is None:
                text = say("Charges come from the oldest consignment again.")
            case "chosen":
                text = say("Charges come from consignment {number} until it is used up.", number=number)
            case "finished":
                text = say("Consignment {number} is declared used up.", number=number)
            case "reopened":
                text = say("Consignment {number} is no longer declared used up.", number=number)
            case _:
                raise ValueError(f"{self.mark!r} is no mark in the waste register")
        return say("{text} Reason: {reason}", text=text, reason=self.reason) if self.reason else text


@dataclass(frozen=True)
class MeterReplaced(Happening):
    KIND, DATA = "meter", ("old", "new")
    meter: str
    old: float
    new: float
    label: str = ""
    unit: str = ""
    decimals: int = 0

    def sentence(self) -> str:
        return say(
            "{label} went from {old:.{decimals}f} to {new:.{decimals}f} {unit}: taken as replaced.",
            label=self.label,
            old=self.old,
            new=self.new,
            decimals=self.decimals,
            unit=self.unit,
        )


@dataclass(frozen=True)
class ConfigLoaded(Happening):
    KIND, SUBJECT, DATA = "config", "loaded", ("text", "overrides", "config", "changes")
    text: str  # of plant.yaml
    overrides: Sequence[str]
    config: Mapping[str, Any]
    changes: Sequence[Mapping[str, Any]] = ()  # each with its key, old and new
    named: Sequence[str] = ()  # the first few changes, in words

    def data(self) -> dict[str, Any]:
        return {key: value for key, value in super().data().items() if key != "changes" or value}

    def sentence(self) -> str:
        if not self.changes:
            return say("plant.yaml loaded.")
        named = joined(self.named, "; ")
        if more := len(self.changes) - len(self.named):
            return say("plant.yaml reloaded: {changes}; and {more} more.", changes=named, more=more)
        return say("plant.yaml reloaded: {changes}.", changes=named)


@dataclass(frozen=True)
class RunStarted(Happening):
    KIND, SUBJECT, DATA = "run", "started", ("shadow",)
    shadow: bool
    version: str = ""

    def sentence(self) -> str:
        if self.shadow:
            return say("kilnctl {version} started in shadow mode.", version=self.version)
        return say("kilnctl {version} started.", version=self.version)


@dataclass(frozen=True)
class RunStopped(Happening):
    KIND, SUBJECT = "run", "stopped"

    def sentence(self) -> str:
        return say("kilnctl stopped; the PLC has the loops.")


@dataclass(frozen=True)
class ClockStepped(Happening):
    KIND, SUBJECT, DATA = "clock_step", "", ("seconds",)
    seconds: float

    def data(self) -> dict[str, Any]:
        return {"seconds": round(self.seconds, 3)}

    def sentence(self) -> str:
        if self.seconds > 0:
            return say("The clock was set forward by {seconds:.0f} s.", seconds=self.seconds)
        return say("The clock was set back by {seconds:.0f} s.", seconds=-self.seconds)


@dataclass(frozen=True)
class NoteEntered(Happening):
    KIND, DATA = "note", ("start", "end", "sample", "details")
    about: str  # a kind of period, or laboratory, qal2, ast, notice or return
    start: float
    end: float
    words: str = ""
    sample: Mapping[str, Any] | None = None
    details: Mapping[str, Any] | None = None  # of a calibration, or of what was sent

    def data(self) -> dict[str, Any]:
        return {key: value for key, value in super().data().items() if value is not None}

    def sentence(self) -> str:
        return self.words

    @classmethod
    def of(cls, event: Event) -> Self | None:
        return None if event.subject == NoteWithdrawn.SUBJECT else super().of(event)


@dataclass(frozen=True)
class NoteWithdrawn(Happening):
    KIND, SUBJECT, DATA = "note", "withdrawal", ("note",)
    note: int
    words: str = ""

    def sentence(self) -> str:
        return self.words


@dataclass(frozen=True)
class AnalyserChecked(Happening):
    KIND, DATA = "qal3", ("point", "start", "reading", "reference", "deviation", "adjusted", "words")
    analyser: str
    point: str  # zero or span
    start: float
    reading: float
    reference: float
    deviation: float
    adjusted: bool = False
    words: str = ""

    def sentence(self) -> str:
        return say(
            "{analyser} read {reading:g} on a {point} gas of {reference:g}.",
            analyser=pollutant_label(self.analyser),
            reading=self.reading,
            point=say("zero") if self.point == "zero" else say("span"),
            reference=self.reference,
        )


@dataclass(frozen=True)
class MaintenanceChanged(Happening):
    KIND, DATA = "maintenance", ("change", "start", "end", "reason")
    analyser: str
    change: str  # begun, changed, ended, expired or broken_off
    start: float
    end: float  # as planned, until it has ended
    reason: str = ""
    seconds: float = 0.0

    def sentence(self) -> str:
        analyser, time = pollutant_label(self.analyser), Duration(self.seconds)
        match self.change:
            case "begun":
                return say("{analyser}: in maintenance for {time}.", analyser=analyser, time=time)
            case "changed":
                return say("{analyser}: the maintenance now ends in {time}.", analyser=analyser, time=time)
            case "ended":
                return say("{analyser}: the maintenance was ended.", analyser=analyser)
            case "expired":
                return say("{analyser}: the maintenance ran out.", analyser=analyser)
            case "broken_off":
                return say("{analyser}: the maintenance was broken off by high readings.", analyser=analyser)
        raise ValueError(f"{self.change!r} is no change of maintenance")


@dataclass(frozen=True)
class WithheldReadingHigh(Happening):
    KIND, DATA = "withheld", ("start", "seconds", "value", "limit", "unit")
    pollutant: str
    start: float
    seconds: float  # of waste burning
    value: float
    limit: float
    unit: str

    def sentence(self) -> str:
        return say(
            "In maintenance, {pollutant} read {value:g} {unit} for {seconds:.0f} s, above {limit:g}.",
            pollutant=pollutant_label(self.pollutant),
            value=self.value,
            unit=self.unit,
            seconds=self.seconds,
            limit=self.limit,
        )


@dataclass(frozen=True)
class LogbookWritten(Happening):
    KIND, SUBJECT, DATA = "logbook", "entry", ("words", "happened", "corrects")
    words: str
    happened: float
    corrects: int | None = None  # the number of the entry that it takes the place of

    def sentence(self) -> str:
        words = " ".join(self.words.split())
        if self.corrects is None:
            return words
        return say("Correction of entry {number}: {words}", number=self.corrects, words=words)


@dataclass(frozen=True)
class ShiftTakenOver(Happening):
    KIND, SUBJECT, DATA = "shift", "taken over", ("start", "end", "last_event", "summary", "words")
    start: float
    end: float
    last_event: int  # the newest that the summary could know of
    summary: Mapping[str, Any]  # as it was on show, with its messages in their JSON form
    words: str = ""

    def sentence(self) -> str:
        if self.words:
            return say("The shift was taken over: {words}", words=self.words)
        return say("The shift was taken over.")


@dataclass(frozen=True)
class ImportWithdrawn(Happening):
    """Also a `NoteEntered`, so that it is listed wherever notes are."""

    KIND, SUBJECT, DATA = "note", "import withdrawn", ("number", "start", "end", "copies", "before")
    number: int  # of the import's event
    start: float
    end: float
    copies: Mapping[str, int]  # its files, each with how many earlier imports gave the very same file
    before: Mapping[str, Any] | None = None  # the verdict on its days
    words: str = ""

    def sentence(self) -> str:
        return self.words


@dataclass(frozen=True)
class SettingsApplied(Happening):
    KIND, SUBJECT, DATA = "settings", "settings", ("start", "end", "config")
    start: float
    end: float
    config: Mapping[str, Any]
    words: str = ""

    def sentence(self) -> str:
        return self.words


@dataclass(frozen=True)
class AccountChanged(Happening):
    KIND = "user"
    name: str
    change: str = ""  # user or token (which was added), password, role or removed
    role: str = ""

    def sentence(self) -> str:
        name, role = self.name, self.role
        match self.change:
            case "user":
                return say("{name} was added as a user with the role {role}.", name=name, role=role)
            case "token":
                return say("{name} was added as a token with the role {role}.", name=name, role=role)
            case "password":
                return say("{name} was given a new password.", name=name)
            case "role":
                return say("{name} was given the role {role}.", name=name, role=role)
            case "removed":
                return say("{name} was removed.", name=name)
        raise ValueError(f"{self.change!r} is no change of an account")


@dataclass(frozen=True)
class SessionChanged(Happening):
    KIND = "session"
    name: str
    change: str = ""  # begun, refused or ended
    address: str = ""

    def sentence(self) -> str:
        name, address = self.name, self.address
        match self.change:
            case "begun":
                return say("{name} signed in from {address}.", name=name, address=address)
            case "refused":
                return say("{name} gave a wrong password from {address}.", name=name, address=address)
            case "ended":
                return say("{name} signed out.", name=name)
        raise ValueError(f"{self.change!r} is no change of a session")


@dataclass(frozen=True)
class Imported(Happening):
    KIND, DATA = "import", ("start", "end", "source_sha256", "columns", "files", "config", "replaced")
    log: str
    start: float
    end: float
    source_sha256: str
    columns: Mapping[str, Mapping[str, Any]]
    files: Sequence[Mapping[str, Any]]
    config: Mapping[str, Any]
    rows: int = 0
    # The signals, start and end of the imported values that it changed, and the verdict on them before.
    replaced: Mapping[str, Any] | None = None

    def sentence(self) -> str:
        return plural(
            "Imported {count} rows of {log}, from {start} to {end}.",
            "Imported {count} rows of {log}, from {start} to {end}.",
            self.rows,
            log=self.log,
            start=Moment(self.start),
            end=Moment(self.end),
        )


@dataclass(frozen=True)
class DaySealed(Happening):
    KIND, DATA = "sealed", ("files", "last_sample")
    day: str
    files: Sequence[Mapping[str, Any]]
    layer: str = ""
    rows: int = 0
    file: str = ""
    last_sample: int | None = None  # the highest id of the rows that went into the file

    def sentence(self) -> str:
        return plural(
            "Sealed {count} {layer} rows of {day} into {file}.",
            "Sealed {count} {layer} rows of {day} into {file}.",
            self.rows,
            layer=self.layer,
            day=self.day,
            file=self.file,
        )


@dataclass(frozen=True)
class RowsVouched(Happening):
    """A step of the open day: its live rows with ids from `first` to `last`."""

    KIND, DATA = "vouched", ("start", "end", "first", "last", "sha256")
    day: str
    start: float
    end: float
    first: int
    last: int
    sha256: str

    def sentence(self) -> str:
        return say("Vouched for the samples up to {end}.", end=Moment(self.end))


@dataclass(frozen=True)
class StoreSetAside(Happening):
    KIND, DATA = "set_aside", ("state_time",)
    folder: str
    state_time: float | None  # of the controller's state that was carried over
    cause: str = ""

    def sentence(self) -> str:
        return say(
            "A new history was begun, and the old one put in {folder}: {cause}",
            folder=self.folder,
            cause=self.cause,
        )


@dataclass(frozen=True)
class FilesMended(Happening):
    KIND, SUBJECT, DATA = "repair", "files", ("mended",)
    mended: Sequence[str]

    def sentence(self) -> str:
        return plural(
            "Put {count} file right from a good copy.",
            "Put {count} files right from good copies.",
            len(self.mended),
        )


@dataclass(frozen=True)
class StoreRebuilt(Happening):
    """It states the whole history anew, and so stands in for every earlier one."""

    KIND, SUBJECT, DATA = "repair", "store", ("kept", "files", "adopted", "gaps", "lost")
    kept: str  # the folder that has the damaged files
    files: Sequence[Mapping[str, Any]]
    adopted: Sequence[str]  # those of the files whose own event is lost
    gaps: Sequence[Mapping[str, Any]]  # each with the ids `after` and `before` it, and the `previous` hash
    lost: Sequence[Mapping[str, Any]]  # each with `what`, `from`, `to` and `detail`

    def sentence(self) -> str:
        if not self.lost:
            return say("The history was rebuilt, and nothing is lost.")
        return plural(
            "The history was rebuilt, with {count} loss.",
            "The history was rebuilt, with {count} losses.",
            len(self.lost),
        )


@dataclass(frozen=True)
class ClockCorrected(Happening):
    KIND, SUBJECT = "clock_note", ""
    DATA = ("start", "end", "shift", "records", "last_right", "files", "removed")
    start: float
    end: float
    shift: float | None  # seconds to add; None sets the time aside
    records: Sequence[int]  # the first and last id of the events that it concerns, if there are any
    last_right: float | None  # the time of the event before them
    files: Sequence[Mapping[str, Any]]
    removed: Sequence[str]
    words: str = ""

    def sentence(self) -> str:
        return self.words


@dataclass(frozen=True)
class DayExpired(Happening):
    KIND, DATA = "expired", ("files",)
    day: str
    files: Sequence[str]
    retention_s: float = 0.0
    reason: str = ""

    def sentence(self) -> str:
        age = Duration(self.retention_s)
        removed = say("Removed the samples of {day}: older than {age}.", day=self.day, age=age)
        return joined([removed, self.reason], " ") if self.reason else removed


@dataclass(frozen=True)
class Restored(Happening):
    KIND, DATA = "restore", ("head",)
    backup: str
    head: str
    taken: float = 0.0

    def sentence(self) -> str:
        return say(
            "Restored from {backup}, a backup of {taken}.", backup=self.backup, taken=Moment(self.taken)
        )


@dataclass(frozen=True)
class FaultSimulated(Happening):
    KIND, SUBJECT = "simulation", "fault"
    fault: str = ""

    def sentence(self) -> str:
        return say("Simulated fault: {fault}.", fault=self.fault)


@dataclass(frozen=True)
class SimulatedFaultsCleared(Happening):
    KIND, SUBJECT = "simulation", "cleared"

    def sentence(self) -> str:
        return say("Simulated faults cleared.")


def is_upset(event: Event) -> bool:
    """A trip, or the raising of an alarm."""
    alarm = AlarmChanged.of(event)
    return alarm.change == "raised" if alarm else event.kind == Tripped.KIND
