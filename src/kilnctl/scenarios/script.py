"""A scenario file, and the library of those that come with kilnctl."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from kilnctl.config.document import read_document
from kilnctl.config.model import Config
from kilnctl.config.plant import CAPACITIES
from kilnctl.config.reference import reference_config
from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.config.site import load_config
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.controller.interlocks import interlocks
from kilnctl.plant.catalogue import EQUIPMENT
from kilnctl.scenarios.expectations import Expectation
from kilnctl.scenarios.resizing import resized
from kilnctl.simulator.changes import Change, Constants, one_of
from kilnctl.simulator.equipment import Equipment
from kilnctl.simulator.plc import OWN
from kilnctl.vocabulary.commands import ACTIONS
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.times import format_duration

_LIBRARY = Path(__file__).parent / "library"
_LONGEST_S = 7 * 86400


class Happening(Change):
    at: Duration
    """When, from the start."""
    command: str | None = None
    """An operator's command, as on the command line: `reset`, `set feed_rate 600`."""
    refused: bool = False
    """The command must be refused. Otherwise it must be accepted."""
    store: Literal["lost"] | None = None
    """Nothing can be recorded."""
    restart: Duration | None = None
    """kilnctl dies, is away for this long, and resumes from its saved state."""

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        others = (self.command, self.store, self.restart)
        if bool(super().describe()) + sum(each is not None for each in others) != 1:
            raise Misfit("at", "an event needs one of: fault, waste, steam_demand, command, store, restart.")
        if self.restart is not None and self.lasting is not None:
            raise Misfit("for", "a restart takes no `for`. Its value is the time away, as in restart: 6m.")
        if self.command is not None:
            words = self.command.split()
            one_of("command", words[0] if words else "", ACTIONS, "a command")
            if len(words) > 3 or self.lasting is not None:
                raise Misfit("command", "a command has at most a target and a value, and no `for`.")
        elif self.refused:
            raise Misfit("refused", "only a command can be refused.")
        if self.lasting == 0:
            raise Misfit("for", "should be longer than 0. Leave it out, and the change stays.")
        return self

    def describe(self) -> str:
        if self.restart is not None:
            return f"kilnctl is away for {format_duration(self.restart)}"
        text = super().describe() or (f"command: {self.command}" if self.command else "the store is lost")
        return f"{text}, for {format_duration(self.lasting)}" if self.lasting else text


class Script(Section):
    format: Literal[1] = 1
    """The version of this file's format."""
    title: Annotated[str, Field(max_length=200)] = ""
    """One line on what it shows."""
    start: Literal["hot", "cold"] = "hot"
    """Burning at its feed, or at rest. Either way the operator gives `start` at once."""
    duration: Duration
    """Simulated time, 7d at most."""
    feed: Annotated[float, Field(ge=0, le=CAPACITIES[1])] | None = None
    """kg/h asked for; the site's own unless given."""
    feeder: Literal["ram", "screw"] = "ram"
    """The reference plant's feeder. A site has its own."""
    needs: tuple[str, ...] = ()
    """Equipment that a site must have for the scenario to mean anything."""
    plant: Constants = Field(default_factory=Constants)
    """Multiples of the model's nominal values."""
    events: Annotated[tuple[Happening, ...], Field(max_length=1000)] = ()
    """What happens."""
    expect: Annotated[tuple[Expectation, ...], Field(max_length=200)] = ()
    """What must and must not follow."""

    @model_validator(mode="before")
    @classmethod
    def _is_of_a_known_format(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if isinstance(version := data.get("format"), int) and version > 1:
            raise Misfit("format", f"{version} is that of a newer kilnctl. This one reads format 1.")
        # A heading with nothing below it is as good as none.
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}

    @model_validator(mode="after")
    def _fits_its_duration(self) -> Self:
        if not 1 <= self.duration <= _LONGEST_S:
            raise Misfit("duration", "should be from 1s to 7d.")
        for index, name in enumerate(self.needs):
            one_of(f"needs.{index}", name, EQUIPMENT, "equipment")
        late = f"is past the end of the scenario, at {format_duration(self.duration)}."
        for index, event in enumerate(self.events):
            if event.at >= self.duration:
                raise Misfit(f"events.{index}.at", late)
        back = 0.0
        for index, event in sorted(enumerate(self.events), key=lambda each: each[1].at):
            if event.restart is not None:
                if event.at < back:
                    why = f"kilnctl is still away then, until {format_duration(back)}."
                    raise Misfit(f"events.{index}.at", why)
                if event.restart > _LONGEST_S:
                    raise Misfit(f"events.{index}.restart", "should be at most 7d.")
                back = event.at + event.restart
        for index, wish in enumerate(self.expect):
            if wish.since >= self.duration:
                raise Misfit(f"expect.{index}.from", late)
            if (wish.by or wish.to or 0) > self.duration:
                raise Misfit(f"expect.{index}.{'by' if wish.by else 'to'}", late)
        return self


@dataclass(frozen=True)
class Scenario:
    name: str
    script: Script
    config: Config

    @property
    def true_signals(self) -> list[str]:
        """Those of the site that the model has a true value for, and those by which any plant is judged."""
        declared = [name for name, each in self.config.signals.items() if each.definition.kind != "counter"]
        fired = ["fuel_flow"] * (self.config.plant.fuel != "natural-gas")
        always = ["afterburner_o2", "stack_co", *fired]
        return list(dict.fromkeys(["afterburner_temp", "residence_time", *declared, *always]))

    def check_wired(self, test_rig: bool) -> None:
        """Refuses what cannot be brought about from outside the controller."""
        for event in self.script.events:
            if event.store:
                raise Unsuited(self.name, "it loses the controller's store, which only lockstep can do.")
            failing = event.fault and (event.fault.equipment or event.fault.signal)
            if test_rig and failing in ("link", "power", *OWN):
                raise Unsuited(
                    self.name, f"it fails the PLC's {failing}, which on a rig only a person can do."
                )


class Unsuited(InputError):
    """The scenario is sound, but asks for something that this site or this way of running it lacks."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(f"{place}: {reason}")
        self.reason = reason.partition(". ")[0].rstrip(".")  # without any hint at a misspelling


def library() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_LIBRARY.glob("*.yaml"))}


def find(name: str) -> Path:
    path = library().get(name) or Path(name)
    with suppress(OSError):  # a name too long for a file
        if path.exists():
            return path
    hint = suggest(name[:200], library()) or " `kilnctl scenario --list` shows the library."
    raise InputError(f'"{name[:200]}" is neither a scenario of the library nor a file.{hint}')


def load_scenario(name: str, site: Path | None = None, overrides: Sequence[str] = ()) -> Scenario:
    """A scenario of the library or a file, on a site or else on the reference plant."""
    path = find(name)
    document = read_document(path)
    document.name = name
    script = document.validate(Script)

    def configure(changes: Sequence[str]) -> Config:
        config = load_config(site, changes) if site else reference_config(changes, feeder=script.feeder)
        return config.with_watchdog()

    config = configure(overrides)
    if path.parent == _LIBRARY:
        script = Script.model_validate(resized(document.data, config))
    if script.feed is not None:
        try:
            config = configure([f"control.feed_rate={script.feed:g}", *overrides])
        except InputError as error:
            raise InputError(f"{document.locate(['feed'])}: {str(error).partition(': ')[2]}") from None
    scenario = Scenario(path.stem, script, config)
    try:
        _check_site(scenario)
    except Misfit as misfit:
        raise Unsuited(document.locate(misfit.key.split(".")), str(misfit)) from None
    return scenario


def _check_site(scenario: Scenario) -> None:
    script, config = scenario.script, scenario.config
    for index, name in enumerate(script.needs):
        if not config.has(name):
            raise Misfit(f"needs.{index}", f"this site has no {name.replace('_', ' ')}.")
    fitted = Equipment(config)
    inputs = [name for name, signal in config.signals.items() if signal.direction == "in"]
    for index, event in enumerate(script.events):
        event.check_signal([*inputs, *config.own_outputs], f"events.{index}.fault.signal")
        if event.fault and fitted.lacks(part := event.fault.equipment):
            raise Misfit(
                f"events.{index}.fault.equipment", f"this site has no {str(part).replace('_', ' ')}."
            )
        if event.steam_demand is not None and not (fitted.steam or fitted.hot_water):
            raise Misfit(f"events.{index}.steam_demand", "this site has no boiler.")
    trips = [interlock.name for interlock in interlocks(config)]
    subjects = (
        ("signal", scenario.true_signals, "a simulated signal"),
        ("tripped", trips, "an interlock"),
        ("first_out", trips, "an interlock"),
        ("alarm", list(AlarmList(config).fixed), "an alarm"),
    )
    for index, wish in enumerate(script.expect):
        for key, known, what in subjects:
            if (name := getattr(wish, key)) is not None:
                one_of(f"expect.{index}.{key}", name, known, f"{what} of this site")
