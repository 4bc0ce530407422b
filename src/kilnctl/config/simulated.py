"""What one of the site's own inputs reads on the simulated plant."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from kilnctl.config.formula_text import FormulaText, blaming, read
from kilnctl.config.logic import WithFormula, types_of
from kilnctl.config.section import Duration, Misfit
from kilnctl.formulas.checking import check_names, type_of
from kilnctl.plant.catalogue import CATALOGUE, DERIVED, Definition
from kilnctl.plant.handshake import FIELD

if TYPE_CHECKING:
    from kilnctl.config.model import Config


class Simulated(WithFormula):
    value: float | None = None
    """A constant, in the signal's `unit`. For a contact, true or false."""
    formula: FormulaText | None = None
    """In its place: a formula of the true values of other signals, and of outputs as the plant gets them."""
    lag: Annotated[Duration, Field(le=86_400)] = 0.0
    """The time constant with which it follows the formula. For a contact, the delay."""
    noise: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of its sensor's noise, in the signal's `unit`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.value is None) == (self.formula is None):
            raise ValueError("needs either a value or a formula.")
        return self


def readable(config: "Config") -> dict[str, Definition]:
    """What a formula of `simulated` may name. The plant knows nothing that kilnctl works out."""
    names = {name: signal.definition for name, signal in config.signals.items()}
    return names | {"afterburner_temp": DERIVED["afterburner_temp"]}


def check_simulated(config: "Config") -> None:
    types = types_of(readable(config))
    for name, signal in config.signals.items():
        if (rule := signal.simulated) is None:
            continue
        key = f"signals.{name}.simulated"
        if signal.direction == "out":
            raise Misfit(key, f"is for inputs, and {name} is an output. Remove it.")
        if signal.catalogued or name.removeprefix(FIELD) in CATALOGUE.keys() - {name}:
            raise Misfit(
                key, f"the simulator works {name} out itself. To falsify it, use a fault in a scenario."
            )
        if rule.formula is not None:
            with blaming(f"{key}.formula", rule.formula):
                check_names(formula := read(rule.formula), types)
                type_of(formula, types, types[name])
        if signal.definition.kind == "contact":
            if rule.value not in (None, 0, 1):
                raise Misfit(f"{key}.value", f"should be true or false, as {name} is a contact.")
            if rule.noise:
                raise Misfit(f"{key}.noise", f"is for measurements, and {name} is a contact. Remove it.")
        elif rule.value is not None and signal.range and not signal.range[0] <= rule.value <= signal.range[1]:
            low, high = signal.range
            raise Misfit(f"{key}.value", f"should be in the range of {name}, {low:g} to {high:g}.")
