"""How the loops and the feeder run."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section

Percent = Annotated[float, Field(ge=0, le=100)]
MAX_FEED_KG_H = 1000.0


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


# The reference plant's tuning. A site overrides any key of any loop.
LOOPS: dict[str, dict[str, Any]] = {
    "draught": {"setpoint": 50, "gain": 0.05, "integral": "4s", "low": 10},
    "primary_air": {"setpoint": 900, "gain": 0.05, "integral": "200s", "low": 25, "high": 60},
    "oxygen": {"setpoint": 9.1, "gain": 15, "integral": "100s", "low": 10, "high": 85},
    "secondary_air": {"setpoint": 1000, "gain": 0.2, "integral": "60s", "low": 10},
    "kiln_burner": {"setpoint": 760, "gain": 0.5, "integral": "60s"},
    "afterburner_burner": {"setpoint": 885, "gain": 0.8, "integral": "40s"},
    "cooling": {"setpoint": 870, "gain": 0.1, "integral": "40s"},
    "steam_vent": {"setpoint": 10.5, "gain": 40, "integral": "120s"},
    "feedwater": {"setpoint": 50, "gain": 4, "integral": "400s"},
}


class Control(Section):
    mode: Literal["full", "interlocks_only"] = "full"
    """With `interlocks_only` the PLC keeps its loops and its feeder."""
    feed_rate: Annotated[float, Field(ge=0, le=MAX_FEED_KG_H)] = 700.0
    """kg/h."""
    charge: Annotated[float, Field(ge=10, le=350)] = 40.0
    """kg in each stroke of the ram."""
    screw_capacity: Annotated[float, Field(gt=0)] = 1200.0
    """kg/h at the screw's full speed."""
    drum_turn: Annotated[Duration, Field(gt=0)] = 40.0
    """How long the drum turns."""
    drum_rest: Duration = 300.0
    """How long it rests between turns."""
    burn_out: Annotated[Duration, Field(gt=0)] = 3600.0
    """How long waste burns after the last charge."""
    secondary_air: Literal["oxygen", "temperature", "mixed"] = "mixed"
    """What the secondary air holds. In `mixed` the larger demand wins."""
    loops: dict[str, Tuning] = Field(default_factory=dict, validate_default=True)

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

    def check_site(self, config: Any) -> None:
        if self.mode != "full" or not config.has("handover"):
            return
        for loop, interlock in (("oxygen", "low_oxygen"), ("afterburner_burner", "low_temperature")):
            rule = getattr(config.interlocks, interlock)
            if self.loops[loop].setpoint <= rule.limit + rule.margin:
                raise Misfit(
                    f"control.loops.{loop}.setpoint",
                    f"should be above {rule.limit + rule.margin:g}, the limit and margin of {interlock}.",
                )
