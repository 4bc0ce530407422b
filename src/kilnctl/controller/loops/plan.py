"""What a strategy asks of the loops in one scan. The baseline asks for nothing."""

from dataclasses import dataclass


@dataclass(slots=True)
class Plan:
    air: float = 0.0  # feed-forward to the secondary air, per cent
    fan_per_air: float = 0.0  # feed-forward from the secondary air to the exhaust fan
    least_residence_s: float | None = None  # the air is held back to keep this
    oxygen_shift: float = 0.0  # added to the O2 setpoint
    burner_shift: float = 0.0  # added to the setpoint of the afterburner's burner
