"""How the loops and the feeder run."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from kilnctl.config.loops import LOOPS, setpoint_refusal
from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.plant.loops import WIRING

Percent = Annotated[float, Field(ge=0, le=100)]


class Tuning(Section):
    setpoint: float
    """In the measurement's standard unit."""
    gain: Annotated[float, Field(gt=0)]
    """Per cent of output for each unit of error."""
    integral: Annotated[Duration, Field(gt=0)]
    """The integral time."""
    derivative: Duration = 0.0
    """The derivative time."""
    low: Percent = 0.0
    """The least output."""
    high: Percent = 100.0
    """The most output."""
    rate: Annotated[float, Field(gt=0)] = 20.0
    """The fastest change of output, per cent a second."""

    @model_validator(mode="after")
    def _limits_rise(self) -> Self:
        if self.low >= self.high:
            raise Misfit("low", "should be below high.")
        return self


class Full(Section):
    """What the `full` strategy adds to the loops."""

    air_capacity: Annotated[float, Field(gt=0)] = 2200.0
    """Nm³/h of secondary air with its valves wide open. It scales the feed-forward."""
    fan_per_air: Annotated[float, Field(ge=0, le=2)] = 0.3
    """Per cent of exhaust fan for each per cent of secondary air."""
    turn_delay: Annotated[Duration, Field(le=300)] = 27.0
    """From the start of the drum until the O2 begins to fall."""
    surge: Annotated[Duration, Field(ge=5, le=600)] = 45.0
    """The time constant with which the fire rises and dies down after a turn or a charge."""
    turn_parts: Annotated[int, Field(ge=1, le=6)] = 3
    """Near a limit, a turn and its rest are cut into at most this many shorter ones. 1 never cuts them."""
    longest_hold: Annotated[Duration, Field(le=1800)] = 1200.0
    """The longest that a turn of the drum waits for room in the fire. 0 never holds it."""
    residence_margin: Annotated[float, Field(gt=0, le=2)] = 0.06
    """Seconds above the residence time's limit at which the air is held back."""
    reserve: Annotated[float, Field(ge=0, le=30)] = 2.0
    """Per cent of the afterburner's capacity that is left free at the fire's peaks, beyond its unrest."""
    oxygen_trim: Annotated[float, Field(ge=0, le=5)] = 0.8
    """% O2 by which the air may go below its setpoint to save gas."""
    lasting_oxygen_trim: Annotated[float, Field(ge=0, le=5)] = 2.0
    """Likewise while the afterburner's burner fires nearly always. It is unused if `oxygen_trim` is 0."""
    burner_trim: Annotated[float, Field(ge=0, le=100)] = 5.0
    """°C by which the afterburner's burner may aim below its setpoint between charges."""


class Control(Section):
    mode: Literal["full", "interlocks_only"] = "full"
    """With `interlocks_only` the PLC keeps its loops and its feeder."""
    strategy: Literal["baseline", "full"] = "full"
    """`baseline` is the single loops. `full` adds feed-forward and the feed governor."""
    feed_rate: Annotated[float, Field(ge=0)] = 700.0
    """kg/h, up to `plant.capacity`."""
    charge: Annotated[float, Field(gt=0)] = 40.0
    """kg in each stroke of the ram. With no weigher, what a stroke is taken to hold."""
    screw_capacity: Annotated[float, Field(gt=0)] = 1200.0
    """kg/h at the screw's full speed."""
    drum_turn: Annotated[Duration, Field(gt=0)] = 40.0
    """How long the drum turns."""
    drum_rest: Duration = 300.0
    """How long it rests between turns."""
    drum_speed: Annotated[float, Field(ge=5, le=100)] = 50.0
    """Per cent of its full speed at which a drum with a speed drive turns."""
    switching_band: Annotated[float, Field(ge=2, le=200)] = 25.0
    """°C between on and off, for an on/off burner or a fixed-speed cooling fan."""
    fan_per_burner: Annotated[float, Field(ge=0, le=50)] = 0.0
    """Per cent that the draught's loop adds for each on/off burner, from when that is told to light."""
    burn_out: Annotated[Duration, Field(gt=0)] = 3600.0
    """How long waste burns after the last charge."""
    secondary_air: Literal["oxygen", "temperature", "mixed"] = "mixed"
    """What the secondary air holds. In `mixed` the larger demand wins."""
    oxygen_probe: Literal["afterburner_o2", "boiler_o2"] = "afterburner_o2"
    """What the `oxygen` loop measures. The O2 floor and the interlock always use `afterburner_o2`."""
    least_flow: Annotated[float, Field(gt=0)] = 800.0
    """Nm³/h through the afterburner, which the secondary air keeps up in every mode."""
    charging_draught: Annotated[float, Field(ge=10, le=100)] = 60.0
    """Per cent of the draught's setpoint that is held while the gate is in use."""
    pulse_from: Annotated[float, Field(gt=0)] = 1100.0
    """Pa across the filter at which pulsing starts."""
    pulse_to: Annotated[float, Field(gt=0)] = 700.0
    """Pa at which it ends."""
    full: Full = Field(default_factory=Full)
    """What the `full` strategy adds to the loops."""
    loops: dict[str, Tuning] = Field(default_factory=dict, validate_default=True)
    """Each loop's setpoint and tuning, by its name. What is left out is as on the reference plant."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_loops(cls, data: Any) -> Any:
        if not isinstance(data := data or {}, dict) or not isinstance(given := data.get("loops") or {}, dict):
            return data
        loops = dict(LOOPS)
        for name, keys in given.items():
            if name not in LOOPS:
                raise Misfit(f"loops.{name}", f"unknown loop. The loops are: {', '.join(LOOPS)}.")
            loops[name] = LOOPS[name] | keys if isinstance(keys, dict) else keys
        return data | {"loops": loops}

    @model_validator(mode="after")
    def _pulses_end(self) -> Self:
        if self.pulse_to >= self.pulse_from:
            raise Misfit("pulse_to", "should be below pulse_from.")
        return self

    def measurement(self, loop: str) -> str:
        return self.oxygen_probe if loop == "oxygen" else WIRING[loop].measurement

    def fitted(self, config: Any) -> list[str]:
        """The loops whose output the site declares. One without its measurement runs on its fallback."""
        return [
            name
            for name, wiring in config.wiring.items()
            if not wiring.serves or name == "oxygen" or self.measurement(name) in config.definitions
        ]

    def check_site(self, config: Any) -> None:
        capacity = config.plant.capacity
        if self.feed_rate > capacity:
            raise Misfit(
                "control.feed_rate", f"should be at most {capacity:g} kg/h, which is plant.capacity."
            )
        lightest, heaviest = config.plant.charges_kg
        if not lightest <= self.charge <= heaviest:
            raise Misfit(
                "control.charge",
                f"should be from {lightest:g} to {heaviest:g} kg, at a plant.capacity of {capacity:g} kg/h.",
            )
        if self.oxygen_probe == "boiler_o2" and self.oxygen_probe not in config.signals:
            raise Misfit("control.oxygen_probe", f"there is no signal {self.oxygen_probe}. Declare it.")
        if self.mode != "full" or not config.has("handover"):
            return
        for loop in self.fitted(config):
            if refusal := setpoint_refusal(config, loop, self.loops[loop].setpoint):
                raise Misfit(f"control.loops.{loop}.setpoint", refusal)
