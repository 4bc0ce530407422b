"""One signal of plant.yaml: what it means, and where it is on the wire."""

from functools import cached_property
from math import ceil, log10
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from kilnctl.config.catalogue import ROLES, Kind, Role
from kilnctl.config.section import Misfit, Section
from kilnctl.vocabulary.readings import Quality, Reading
from kilnctl.vocabulary.units import conversion

Table = Literal["coil", "discrete", "input", "holding"]
WireType = Literal["bool", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]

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
    table: Table
    """The Modbus table."""
    address: Annotated[int, Field(ge=0, le=65535)]
    """The address as on the wire, from 0."""
    type: WireType = "float32"
    """The type on the wire."""
    scale: float = 1.0
    """value = raw · scale + offset."""
    offset: float = 0.0
    """See `scale`."""
    bad_when: str | None = None
    """A contact that marks this signal bad while it is on or unknown."""
    calibrating_when: str | None = None
    """A contact that marks this signal as being calibrated."""
    molar_mass: Annotated[float, Field(gt=0)] | None = None
    """For an added pollutant in ppm: kg/kmol."""

    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise Misfit("range", "should be [low, high], with low below high.")
        if self.scale == 0:
            raise Misfit("scale", "cannot be 0: every reading would be the same.")
        return self

    @property
    def width(self) -> int:
        """How many registers, or bits, it takes."""
        return 1 if self.type == "bool" else int(self.type[-2:]) // 16

    @cached_property
    def role(self) -> Role:
        """What the signal means here: its label, and its unit, range and decimals once converted."""
        known = self._known
        gain, shift = self.to_standard
        low, high = (end * gain + shift for end in self.range) if self.range else known.range
        decimals = known.decimals if self._name in ROLES or not self.range else 4 - ceil(log10(high - low))
        return Role(
            self.label or known.label,
            known.unit,
            (low, high),
            max(0, decimals) if self.decimals is None else self.decimals,
            known.kind,
            self.direction,
            self.molar_mass or known.molar_mass,
        )

    @cached_property
    def to_standard(self) -> tuple[float, float]:
        """The (gain, shift) from `unit` to the standard unit."""
        return conversion(self.unit, self._known.unit, self.molar_mass or self._known.molar_mass)

    @property
    def _known(self) -> Role:
        if self._name in ROLES:
            return ROLES[self._name]
        if self._name.startswith("stack_") and self.unit.lower().startswith(("mg/", "µg/", "g/", "ppm")):
            return Role(f"Stack {self._name.removeprefix('stack_').upper()}", "mg/Nm³", kind="pollutant")
        kind: Kind = "contact" if self.type == "bool" else "analog"
        return Role(self._name, self.unit, kind=kind)

    def judge(self, value: float, age: float = 0.0) -> Reading:
        """A value in the standard unit as a reading, good only within the sensor's range."""
        role = self.role
        low, high = role.range
        if low <= value <= high or value != value:
            return Reading(value, age=age)
        if role.kind == "pollutant":
            if value > high:
                return Reading(value, Quality.OVER_RANGE, age, f"above the analyser's {high:g} {role.unit}")
            if value >= low - _ZERO_DRIFT * (high - low):
                return Reading(value, age=age)
        return Reading.bad(f"{value:g} is outside the range {low:g} to {high:g} {role.unit}".rstrip(), age)
