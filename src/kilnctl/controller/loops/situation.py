"""What the sequences tell the loops in each scan, and what the loops answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.status import EmissionStatus


class Stroke(NamedTuple):
    kg: float
    in_s: float  # until it is weighed and due; 0 if it waits or has begun
    owed: float  # charges by which the feed is behind
    step: str


class Turns(NamedTuple):
    turn_s: float
    in_s: float  # until the next is due; 0 while the drum turns
    owed_s: float  # of turning, from holds
    owed_share: float  # of the most that may be owed
    left_s: float = 0.0  # of the turn under way, which no hold cuts short


@dataclass(slots=True)
class Situation:
    # Conditioned, with `residence_time`, `waste_burning`, `lower_temp`, and the median as `afterburner_temp`.
    readings: Mapping[str, Reading]
    state: str  # the sequence's
    in_control: bool  # otherwise the loops only follow the PLC's outputs
    permit: bool
    feed_rate: float  # kg/h that the operator asks for
    emissions: Callable[[], Mapping[str, EmissionStatus]]  # called now and then, since it is slow
    firing: bool = True  # the kiln's burner may light
    afterburner_firing: bool = True
    exhausting: bool = True  # the exhaust fan is not known to have stopped
    ramp_c: float | None = None  # while warming up or cooling down, no burner aims higher than this
    gate_in_use: bool = False  # from the lowering of the draught until the ram is home
    charged_kg: float | None = None  # in this scan, whoever feeds; None where nothing weighs the waste
    last_kg: float | None = None  # of the last charge, if it was weighed
    stroke: Stroke | None = None  # the ram's next, or the one under way; None if kilnctl means to make none
    turns: Turns | None = None  # None unless kilnctl turns and rests the drum


@dataclass(slots=True)
class Demands:
    outputs: dict[str, float]  # all but the feeder's, the drum's, the horn and the handshake
    feed_rate: float  # kg/h allowed
    limited_by: str | None = None  # why that is less than was asked for
    fitting_rate: float | None = None  # kg/h to which the waiting of charges has brought the feed
    hold_charge: bool = False  # begin no stroke now; what is owed is made up afterwards
    drum_pace: float = 1.0  # multiplies the drum's next turn and rest alike
    hold_drum: bool = False  # begin no turn now; likewise made up, once there is no hold
