"""What a strategy asks of the loops in one scan. The baseline asks for nothing."""

from dataclasses import dataclass


@dataclass(slots=True)
class Plan:
    air: float = 0.0  # feed-forward to the secondary air, per cent
    wanted_air: float = 0.0  # the least secondary air that keeps the O2 near its target
    least_air: float = 0.0  # and on its floor
    least_o2: float | None = None  # that floor, if it is not the usual one
    least_residence_s: float | None = None  # the air is held back to keep this
    oxygen_shift: float = 0.0  # added to the O2 setpoint
    least_primary: float = 0.0  # shares of the primary air's range
    most_primary: float = 1.0
    cool_kiln: float = 0.0  # how far the primary air aims down towards the kiln's burner, from 0 to 1
    fan_per_air: float = 0.0  # feed-forward from the secondary air to the exhaust fan
    fan: float = 0.0  # other feed-forward to it, per cent
    gate_draught: float | None = None  # share of its setpoint while the gate is in use, if not the usual
    burner_shift: float = 0.0  # added to the setpoint of the afterburner's burner
    kiln_shift: float = 0.0  # and of the kiln's
