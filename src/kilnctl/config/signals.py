"""One signal of plant.yaml: what it means. Each protocol's package adds the keys that say where it is."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import ceil, floor, log10
from string import ascii_lowercase
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from kilnctl.config.section import Misfit, Section
from kilnctl.config.simulated import Simulated
from kilnctl.plant.catalogue import CATALOGUE, GAS_FLOWS, Definition, Kind
from kilnctl.plant.conversions import Conversion, declared
from kilnctl.plant.handshake import HOLDS
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.pollutants import MOLAR_MASSES
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.units import conversion

WireType = Literal[
    "bool", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"
]

_BY_SIZE = ("Nm³/h", "m³/h", "m/s", "kg/h", "l/h", "kg")  # a small plant's need more decimals
_ZERO_DRIFT = 0.01  # an analyser may read this share of its span below zero and still be right


class Signal(Section):
    label: str | None = None
    """The name shown to people. Known signals have one already."""
    unit: str = ""
    """The unit that the device sends, after scaling. Known signals are converted to their standard unit."""
    range: tuple[float, float] | None = None
    """The sensor's range in `unit`, as [low, high]. A value outside it is bad."""
    decimals: Annotated[int, Field(ge=0, le=9)] | None = None
    """Decimals kept in the record."""
    direction: Literal["in", "out"] = "in"
    """`out` for what kilnctl writes."""
    device: str = "plc"
    """Its entry under `devices`."""
    type: WireType = "float32"
    """The type on the wire."""
    scale: float = 1.0
    """value = raw · scale + offset."""
    offset: float = 0.0
    """See `scale`."""
    raw_4_20: tuple[float, float] | None = None
    """In place of `scale`: the raw values at 4 and at 20 mA, which span `range`. Detects a broken loop."""
    sentinels: Annotated[tuple[float, ...], Field(max_length=20)] | None = None
    """Raw values that mean a fault. By default, the ends of a measurement's integer type, such as 32767."""
    invert: bool = False
    """For an input contact that the device sends as 0 when it is on."""
    bad_when: str | None = None
    """A contact that marks this signal bad while it is on or unknown."""
    calibrating_when: str | None = None
    """A contact that marks this signal as being calibrated."""
    molar_mass: Annotated[float, Field(gt=0)] | None = None
    """For an added pollutant in ppm: kg/kmol."""
    wet: bool = False
    """For an O2 probe of the afterburner: whether it measures in wet gas."""
    water_vapour: str | None = None
    """For a wet probe: the signal of the gas's water vapour, in %."""
    least_water_vapour: Annotated[float, Field(ge=0, le=30)] | None = None
    """In its place: the least % that the gas has while waste burns. With neither, wet O2 counts as dry."""
    temperature: str | None = None
    """For a gas flow in m³/h or m/s: the signal of the gas's temperature at the meter."""
    least_temperature: Annotated[float, Field(ge=-50, le=1200)] | None = None
    """In its place: the least °C that the gas has there while waste burns."""
    pressure: str | None = None
    """For such a flow: the signal of the gas's absolute pressure at the meter, in kPa."""
    most_pressure: Annotated[float, Field(ge=60, le=200)] | None = None
    """In its place: the most kPa, absolute, that the gas has there. With neither, 105."""
    duct_area: Annotated[float, Field(gt=0, le=100)] | None = None
    """For a gas flow in m/s: the duct's cross-section at the meter, in m²."""
    simulated: Simulated | None = None
    """For an input of the site's own: what it reads on the simulated plant. A real plant ignores this."""

    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise Misfit("range", "should be [low, high], with low below high.")
        if self.scale == 0:
            raise Misfit("scale", "cannot be 0: every reading would be the same.")
        if self.raw_4_20 and (self.raw_4_20[0] >= self.raw_4_20[1] or not self.range):
            raise Misfit("raw_4_20", "should be [raw at 4 mA, raw at 20 mA], rising, beside a `range`.")
        scaled = (self.scale, self.offset) != (1, 0)
        if self.raw_4_20 and scaled:
            raise Misfit("raw_4_20", "scales the signal already. Remove `scale` and `offset`.")
        if self.type == "bool" and (scaled or self.raw_4_20):
            raise Misfit("type", "a bool cannot be scaled. To turn it round, use invert: true.")
        if self.invert and self.direction == "out":
            raise Misfit("invert", "is for inputs: an output must be off when the PLC clears it.")
        return self

    def changed(self, keys: Mapping[str, object]) -> Self:
        """An unchecked copy with other keys. Its definition stays; all else that was cached is dropped."""
        copy = self.model_copy(update=keys)
        for cached in copy.__dict__.keys() - type(self).model_fields.keys() - {"definition"}:
            del copy.__dict__[cached]
        return copy

    @property
    def bits(self) -> int:
        return 1 if self.type == "bool" else int(self.type.lstrip(ascii_lowercase))

    @cached_property
    def definition(self) -> Definition:
        """What the signal means here: its label, and its unit, range and decimals once converted."""
        known = self._known
        gain, shift = self.to_standard
        low, high = (end * gain + shift for end in self.range) if self.range else known.range
        decimals = known.decimals if self.catalogued or not self.range else 4 - ceil(log10(high - low))
        if self.catalogued and known.kind == "analog" and known.unit in _BY_SIZE:
            decimals += min(max(floor(log10((known.range[1] - known.range[0]) / (high - low)) + 0.5), 0), 4)
        return Definition(
            self.label or (say("{label}, wet", label=known.label) if self.wet else known.label),
            known.unit,
            (low, high),
            max(0, decimals) if self.decimals is None else self.decimals,
            known.kind,
            self.direction,
            self.molar_mass or known.molar_mass,
            wet=self.wet,
        )

    @cached_property
    def to_standard(self) -> tuple[float, float]:
        """The (gain, shift) from `unit` to the standard unit."""
        return conversion(self.unit, self._known.unit, self.molar_mass or self._known.molar_mass)

    @property
    def catalogued(self) -> bool:
        """Sites are older than some names, so a signal that is plainly another thing is the site's own."""
        if (known := CATALOGUE.get(self._name)) is None:
            return False
        if known.reference and self._name not in HOLDS:
            return True
        return self.direction == known.direction and (self._name in HOLDS or self._fits(known))

    def _fits(self, known: Definition) -> bool:
        return self._recorded_unit(known) is not None and (self.type != "bool" or known.kind == "contact")

    def _recorded_unit(self, known: Definition) -> str | None:
        for unit in (known.unit, *known.other_units):
            with suppress(InputError):
                conversion(self.unit, unit)
                return unit
        return None

    @property
    def conversion(self) -> Conversion | None:
        """What brings its readings to dry gas, or to Nm³/h."""
        if not self.wet and self._name not in GAS_FLOWS:
            return None
        return declared(self._name, self.definition.unit, self.__dict__)

    @property
    def _known(self) -> Definition:
        if self.catalogued:
            known = CATALOGUE[self._name]
            return (
                replace(known, unit=self._recorded_unit(known) or known.unit) if known.other_units else known
            )
        if self._name.startswith("stack_") and self.unit.lower().startswith(("mg/", "µg/", "g/", "ppm")):
            gas = self._name.removeprefix("stack_")
            return Definition(
                f"Stack {gas.upper()}", "mg/Nm³", kind="pollutant", molar_mass=MOLAR_MASSES.get(gas)
            )
        kind: Kind = "contact" if self.type == "bool" else "analog"
        return Definition(self._name, self.unit, kind=kind)

    def judge(self, value: float, age: float = 0.0) -> Reading:
        """A value in the standard unit as a reading, good only within the sensor's range."""
        definition = self.definition
        (low, high), (_, most) = definition.range, definition.good_range
        if low <= value <= most or value != value:
            return Reading(value, age=age)
        if definition.kind == "pollutant":
            if value > most:
                return Reading(
                    value,
                    Quality.OVER_RANGE,
                    age,
                    say("above the analyser's {high:g} {unit}", high=high, unit=definition.unit),
                )
            if value >= low - _ZERO_DRIFT * (high - low):
                return Reading(value, age=age)
        if not (unit := definition.unit):
            return Reading.bad(
                say("{value:g} is outside the range {low:g} to {high:g}", value=value, low=low, high=high),
                age,
            )
        why = say(
            "{value:g} is outside the range {low:g} to {high:g} {unit}",
            value=value,
            low=low,
            high=high,
            unit=unit,
        )
        return Reading.bad(why, age)
