"""A site's own calculated values, interlocks, outputs and loops."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from kilnctl.config.control import Tuning
from kilnctl.config.formula_text import FormulaText, blaming, read
from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.formulas.checking import Type, check_names, type_of
from kilnctl.formulas.terms import Formula, FormulaError
from kilnctl.plant.catalogue import Definition
from kilnctl.plant.loops import Wiring

MOST_ENTRIES, MOST_CHARACTERS, MOST_OPERATIONS = 1000, 100_000, 10_000
NO_RANGE = (-1e9, 1e9)
_FORMULA_KEYS = ("formula", "stops_when", "runs_when")
_WHAT_TO_ADD = {
    "returns": "Add returns: reset to latch its trip, or returns: by_itself.",
    "acts": "Add acts: direct if the output must rise with the measurement, and else acts: reverse.",
    "fallback": "Add what the output is to be while an input is unknown, or kilnctl is away.",
}
_SIGNS = {"direct": 1, "reverse": -1}
_SWITCHED = {"yes": True, "on": True, "no": False, "off": False}

Feeds = Literal["waste", "fuel"]


def _one_line(text: str) -> str:
    """YAML's folded texts end in a line break."""
    if found := re.search(r"[\x00-\x1f\x7f-\x9f]", text := " ".join(text.split())):
        raise ValueError(f"has the control character U+{ord(found[0]):04X}. Remove it.")
    return text


def _without_prefix(value: Any) -> Any:
    """A time may be written as in a formula."""
    return re.sub("^t(ime)?#", "", value.lower()) if isinstance(value, str) and "#" in value else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false.")
    return value


def _truth_or_number(value: Any) -> Any:
    value = _SWITCHED.get(value.lower(), value) if isinstance(value, str) else value
    if not isinstance(value, bool | int | float) or value - value != 0:
        raise ValueError(f'should be true, false or a number, not "{str(value)[:40]}".')
    return value


Number = Annotated[float, BeforeValidator(_number)]
_IecTime = BeforeValidator(_without_prefix)
Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]


class WithFormula(Section):
    @model_validator(mode="before")
    @classmethod
    def _is_whole(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() - cls.model_fields.keys():
            for key in _FORMULA_KEYS:
                if isinstance(text := data.get(key), str) and text.count("(") > text.count(")"):
                    raise Misfit(key, "between { and } a comma ends the formula. Put it in quotes.")
        elif isinstance(data, dict):
            for key, advice in _WHAT_TO_ADD.items():
                if key in cls.model_fields and key not in data:
                    raise Misfit(key, f"is missing. {advice}")
        return data


class OwnValue(WithFormula):
    formula: FormulaText
    """Gives a number, or TRUE or FALSE."""
    label: Label | None = None
    """The name shown to people."""
    unit: Annotated[str, Field(max_length=20), AfterValidator(_one_line)] = ""
    """Shown beside it. Nothing is converted."""
    decimals: Annotated[int, Field(ge=0, le=9)] = 3
    """Decimals kept in the record."""
    range: tuple[float, float] | None = None
    """What its bars span, and a loop's setpoint may be, as [low, high]. A value outside it is still good."""

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise Misfit("range", "should be [low, high], with low below high.")
        return self


class OwnInterlock(WithFormula):
    stops_when: FormulaText
    """Charging stops while this is TRUE or unknown."""
    returns: Literal["reset", "by_itself"]
    """With `reset` a trip is latched. With `by_itself` it ends with its cause."""
    delay: Annotated[Duration, Field(le=86_400), _IecTime] = 0.0
    """How long it may be TRUE before it trips. Unknown trips at once."""
    label: Label | None = None
    """The name of the trip and of its alarm, for people."""
    action: Annotated[str, Field(min_length=1, max_length=300), AfterValidator(_one_line)] | None = None
    """What the operator should do."""


class OwnOutput(WithFormula):
    formula: FormulaText
    """What is written to the signal of this name."""
    fallback: Annotated[bool | float, BeforeValidator(_truth_or_number)]
    """Written while the formula is unknown, and by the PLC while kilnctl is away."""
    feeds: Feeds | None = None
    """What feeds `waste` is off without the permit, and what feeds `fuel` is off in an emergency."""


class OwnLoop(WithFormula):
    measurement: str
    """A signal, or one of `logic.values`."""
    output: str
    """A signal of the site's own, with `direction: out`."""
    setpoint: Number
    """In the measurement's standard unit."""
    gain: Annotated[Number, Field(gt=0, le=1e9)]
    """Per cent of the output's range for each unit of error."""
    integral: Annotated[Duration, Field(gt=0), _IecTime]
    """The integral time."""
    derivative: Annotated[Duration, _IecTime] = 0.0
    """The derivative time."""
    acts: Literal["direct", "reverse"]
    """`direct` raises the output when the measurement rises, as a cooler must. `reverse` lowers it."""
    fallback: Number
    """The output, in its unit, while the measurement is unknown or kilnctl is away."""
    low: Number | None = None
    """The least output, in its unit. By default, the bottom of its range."""
    high: Number | None = None
    """The most output, in its unit. By default, the top of its range."""
    rate: Annotated[Number, Field(gt=0)] = 20.0
    """The fastest change of output, in per cent of its range a second."""
    runs_when: FormulaText | None = None
    """While this is FALSE the output is 0, or as near as its range allows. By default, it always runs."""
    feeds: Feeds | None = None
    """What feeds `waste` is off without the permit, and what feeds `fuel` is off in an emergency."""
    label: Label | None = None
    """The name shown to people."""

    def wiring(self, name: str) -> Wiring:
        return Wiring(self.label or label_of(name), self.measurement, self.output, _SIGNS[self.acts])

    def tuning(self, output: Definition) -> Tuning:
        bottom, top = output.range
        low, high = (
            None if end is None else 100 * (end - bottom) / (top - bottom) for end in (self.low, self.high)
        )
        return Tuning.model_construct(
            setpoint=self.setpoint,
            gain=self.gain,
            integral=self.integral,
            derivative=self.derivative,
            low=low or 0.0,
            high=high or 100.0,
            rate=self.rate,
        )


class Written(NamedTuple):
    """A formula, with its key below `logic`."""

    key: str
    text: str
    formula: Formula


class Driven(NamedTuple):
    """What drives one of the site's own outputs."""

    key: str  # below `logic`
    fallback: float
    feeds: Feeds | None


class Logic(Section):
    values: dict[str, OwnValue] = Field(default_factory=dict)
    """Calculated values, by name. Each is shown and recorded as a signal is."""
    interlocks: dict[str, OwnInterlock] = Field(default_factory=dict)
    """Further reasons to stop charging, by name."""
    outputs: dict[str, OwnOutput] = Field(default_factory=dict)
    """Outputs that follow a formula, by the name of their signal."""
    loops: dict[str, OwnLoop] = Field(default_factory=dict)
    """PID loops, by name."""

    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = {key: {} if entries is None else entries for key, entries in data.items()}
        entries = [each for part in data.values() if isinstance(part, dict) for each in part.values()]
        if len(entries) > MOST_ENTRIES:
            raise ValueError(f"has {len(entries):,} entries, and the limit is {MOST_ENTRIES:,}.")
        texts = (each.get(key) for each in entries if isinstance(each, dict) for key in _FORMULA_KEYS)
        if sum(len(text) for text in texts if isinstance(text, str)) > MOST_CHARACTERS:
            raise ValueError(
                f"its formulas are longer than the limit of {MOST_CHARACTERS:,} characters in all."
            )
        return data

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        terms = (term for each in self.formulas.values() for term in each.formula.terms)
        if sum(max(term.operands - 1, 1) for term in terms if term.operands) > MOST_OPERATIONS:
            raise ValueError(
                f"its formulas have more than the limit of {MOST_OPERATIONS:,} operations in all."
            )
        return self

    def __bool__(self) -> bool:
        return bool(self.values or self.interlocks or self.outputs or self.loops)

    @cached_property
    def formulas(self) -> dict[str, Written]:
        """By entry, as in `values.NAME`."""
        found = {}
        for part in type(self).model_fields:
            for name, entry in getattr(self, part).items():
                for key in _FORMULA_KEYS:
                    if (text := getattr(entry, key, None)) is not None:
                        found[f"{part}.{name}"] = Written(f"{part}.{name}.{key}", text, read(text))
        return found

    @cached_property
    def driven(self) -> dict[str, Driven]:
        """By signal."""
        return {
            name: Driven(f"outputs.{name}", float(each.fallback), each.feeds)
            for name, each in self.outputs.items()
        } | {
            each.output: Driven(f"loops.{name}", each.fallback, each.feeds)
            for name, each in self.loops.items()
        }

    def interlock_label(self, name: str) -> str:
        return self.interlocks[name].label or label_of(name)

    def reads(self, entry: str) -> list[str]:
        """The signals and values that an entry names."""
        part, _, name = entry.partition(".")
        measured = [self.loops[name].measurement] if part == "loops" else []
        return measured + list(self.formulas[entry].formula.names if entry in self.formulas else ())

    def behind(self, names: Iterable[str]) -> list[str]:
        """These names, with each calculated value replaced by all that it is worked out from."""
        return list(dict.fromkeys(each for name in names for each in self._sources.get(name, (name,))))

    @cached_property
    def needed(self) -> dict[str, tuple[str, ...]]:
        """By interlock: the signals and values that it names, and the signals behind those values."""
        named = {name: self.reads(f"interlocks.{name}") for name in self.interlocks}
        return {name: tuple(dict.fromkeys((*each, *self.behind(each)))) for name, each in named.items()}

    @cached_property
    def _sources(self) -> dict[str, dict[str, None]]:
        found: dict[str, dict[str, None]] = {}
        for value in self.value_order:
            found[value] = {}
            for name in self.reads(f"values.{value}"):
                found[value] |= found.get(name, {name: None})
        return found

    def signals(self) -> set[str]:
        """All that it reads or writes."""
        return {*self.driven, *(name for entry in self.entries() for name in self.reads(entry))}

    def entries(self) -> Iterator[str]:
        return (f"{part}.{name}" for part in type(self).model_fields for name in getattr(self, part))

    @cached_property
    def value_order(self) -> list[str]:
        """Each after those that it reads. Raises a Misfit for a cycle, even one through an output."""
        entry_of = {name: f"values.{name}" for name in self.values}
        entry_of |= {name: each.key for name, each in self.driven.items()}
        graph = {
            name: [each for each in self.reads(key) if each in entry_of] for name, key in entry_of.items()
        }
        try:
            return [name for name in TopologicalSorter(graph).static_order() if name in self.values]
        except CycleError as error:
            cycle: list[str] = error.args[1][::-1]
        path = cycle if len(cycle) <= 8 else [*cycle[:5], "...", *cycle[-2:]]
        message = f"a cycle: {' needs '.join(path)}. To hold a state, use RS(set, reset)."
        key = entry_of[cycle[0]]
        if (written := self.formulas.get(key)) and cycle[1] in written.formula.names:
            with blaming(f"logic.{written.key}", written.text):
                raise FormulaError(written.formula.names[cycle[1]], message)
        raise Misfit(f"logic.{key}.measurement", message)

    def beside(self, signals: Mapping[str, Definition]) -> dict[str, Definition]:
        """The definitions of `signals`, and of the calculated values. Raises a Misfit."""
        definitions = dict(signals)
        if not self.values:
            return definitions
        known = {**signals, **self.values}
        for written in self.formulas.values():
            with blaming(f"logic.{written.key}", written.text):
                check_names(written.formula, known)
        types, worked_out = types_of(signals), {}
        for name in self.value_order:
            value, written = self.values[name], self.formulas[f"values.{name}"]
            with blaming(f"logic.{written.key}", written.text):
                types[name] = type_of(written.formula, types)
            label = value.label or label_of(name)
            worked_out[name] = (
                Definition(label)
                if types[name] is Type.TRUTH
                else Definition(label, value.unit, value.range or NO_RANGE, value.decimals, "analog")
            )
        return definitions | {name: worked_out[name] for name in self.values}


def label_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def types_of(definitions: Mapping[str, Definition]) -> dict[str, Type]:
    return {name: Type.TRUTH if each.kind == "contact" else Type.NUMBER for name, each in definitions.items()}
