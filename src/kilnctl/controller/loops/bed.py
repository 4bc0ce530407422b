"""What the bed holds, and how a charge burns, learnt from the weigher and from what the fire takes.

Waste passes through two stages of equal length: it gives off its steam, and then it takes air. Amounts are
kg as charged, and flows Nm³/h. The first guesses are those of any wet waste, whatever the size of the plant.
"""

from dataclasses import dataclass
from math import exp, log
from typing import Annotated

from pydantic import Field

from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.vocabulary.memory import block, fleeting, kept

Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]

_STAGES_IN_A_BURN_OUT = 6
_PACES = tuple(2 ** (step / 3) for step in range(-5, 5))  # the lengths of a stage that are tried
_AIR, LEAST_AIR, MOST_AIR = 2.0, 0.2, 12.0  # Nm³ for each kg
_STEAM, _LEAST_STEAM, _MOST_STEAM = 0.6, 0.1, 1.5
_AIR_MEMORY, _PACE_MEMORY = 10.0, 70.0  # stages
_UNSURE = 3.0  # stages, until waste that nobody weighed has burnt
# A stage's worth of error this large counts as much against a pace as being this far from the first guess.
_USUAL_ERROR, _USUAL_PACE_ERROR = 0.12, 0.5


@dataclass(slots=True)
class Trial:
    """The same charges, burnt at one pace."""

    wet_kg: Amount = kept("wet_kg", 0.0)
    dry_kg: Amount = kept("dry_kg", 0.0)
    product: float = kept("product", 0.0)  # mean of the kg/h burnt times the air taken
    square: Amount = kept("square", 0.0)  # mean of the kg/h burnt, squared
    miss: Amount = kept("miss", 0.0)


@block
class Bed:
    wet_kg: Amount = kept("wet_kg", 0.0)
    dry_kg: Amount = kept("dry_kg", 0.0)
    stage_s: Positive = kept("stage_s", 1.0)
    air_nm3_kg: Positive = kept("air_nm3_kg", _AIR)
    steam_nm3_kg: Positive = kept("steam_nm3_kg", _STEAM)
    steam_evidence: Amount = kept("steam_evidence", 0.0)
    trials: tuple[Trial, ...] = kept("trials", ())
    lumpy: Amount = kept("lumpy", 0.0)  # the last charges' share of the bed
    unsure_s: float = kept("unsure_s", 0.0)
    mean_air: float = fleeting("mean_air", 0.0)

    def __init__(self, burn_out_s: float) -> None:
        self.stage_s = self._guess_s = burn_out_s / _STAGES_IN_A_BURN_OUT
        self.trials = tuple(Trial() for _ in _PACES)

    @property
    def air(self) -> float:
        """What it takes while the drum rests."""
        return self.air_nm3_kg * self.dry_kg * 3600 / self.stage_s

    @property
    def steam(self) -> float:
        return self.steam_nm3_kg * self.wet_kg * 3600 / self.stage_s

    @property
    def briskness(self) -> float:
        """Its pace, as a multiple of the first guess."""
        return self._guess_s / self.stage_s

    def puff(self, kg: float) -> float:
        """The steam that a charge adds as it goes in."""
        return self.steam_nm3_kg * kg * 3600 / self.stage_s

    def add(self, kg: float) -> None:
        self.wet_kg += kg
        self.lumpy += (kg / (self.wet_kg + self.dry_kg) - self.lumpy) * clamp(3 * kg / self.wet_kg)
        for trial in self.trials:
            trial.wet_kg += kg

    def add_unweighed(self, kg_h: float) -> None:
        """The fire shows more waste than is known. It is taken to have been fed evenly, at this rate."""
        kg = kg_h * self.stage_s / 3600
        if kg > (self.wet_kg + self.dry_kg) / 4:
            self.unsure_s = _UNSURE * self.stage_s
        self.wet_kg, self.dry_kg = self.wet_kg + kg, self.dry_kg + kg
        for pace, trial in zip(_PACES, self.trials, strict=False):
            kg = kg_h * pace * self._guess_s / 3600
            trial.wet_kg, trial.dry_kg = trial.wet_kg + kg, trial.dry_kg + kg

    def assume(self, kg_h: float) -> None:
        """Where nothing weighs the waste: that it has long been fed evenly, at this rate."""
        self.wet_kg = self.dry_kg = 0.0
        for trial in self.trials:
            trial.wet_kg = trial.dry_kg = 0.0
        self.add_unweighed(kg_h)

    def burn(self, stirring: float, dt: float) -> None:
        """`stirring` multiplies the second stage's pace."""
        share = dt / (self.stage_s + dt)
        dried = self.wet_kg * share
        self.wet_kg -= dried
        self.dry_kg = (self.dry_kg + dried) / (1 + share * stirring)

    def skip(self, seconds: float) -> None:
        """Time in which nothing was seen."""
        self.wet_kg, self.dry_kg = _later(self.wet_kg, self.dry_kg, seconds / self.stage_s)
        for pace, trial in zip(_PACES, self.trials, strict=False):
            trial.wet_kg, trial.dry_kg = _later(trial.wet_kg, trial.dry_kg, seconds / pace / self._guess_s)

    def learn(self, air: float | None, stirring: float, dt: float) -> None:
        """Some seconds of the air that the waste took, if that is known. The pace that explains it wins."""
        self.unsure_s = max(0.0, self.unsure_s - dt)
        stages = dt / self._guess_s
        if air is not None:
            self.mean_air = lagged(self.mean_air or air, air, _AIR_MEMORY, stages)
        weight = stages * (0.2 if self.unsure_s else 1.0)
        # Light charges say little of the pace, and mislead where they are timed by the fire.
        telling = weight * clamp(4 * self.lumpy**2, 0.02)
        found = []
        for pace, trial in zip(_PACES, self.trials, strict=False):
            share = stages / (pace + stages / 2)
            dried = trial.wet_kg * min(share, 1.0)
            burnt = (trial.dry_kg + dried / 2) * min(share * stirring, 1.0)
            trial.wet_kg, trial.dry_kg = trial.wet_kg - dried, trial.dry_kg + dried - burnt
            if air is None or self.mean_air <= 0:
                continue
            kg_h = burnt * 3600 / dt
            # What it believed so far counts for a little, so a bed that is nearly empty teaches nothing.
            anchor = 0.01 * (self.mean_air / self.air_nm3_kg) ** 2
            trial.product = lagged(trial.product, kg_h * air, _AIR_MEMORY, weight)
            trial.square = lagged(trial.square, kg_h * kg_h, _AIR_MEMORY, weight)
            nm3_kg = (trial.product + anchor * self.air_nm3_kg) / (trial.square + anchor)
            error = clamp((air - nm3_kg * kg_h) / self.mean_air, -1.0) / _USUAL_ERROR
            trial.miss = max(0.0, trial.miss + (error * error - trial.miss / _PACE_MEMORY) * telling)
            found.append((trial.miss + (log(pace) / _USUAL_PACE_ERROR) ** 2, pace, nm3_kg, trial))
        if found:
            self._believe(found)

    def _believe(self, found: list[tuple[float, float, float, Trial]]) -> None:
        least = min(each[0] for each in found)
        total = pace_sum = air_sum = wet_sum = dry_sum = 0.0
        for miss, pace, nm3_kg, trial in found:
            likely = exp((least - miss) / 2)
            total += likely
            pace_sum, air_sum = pace_sum + likely * pace, air_sum + likely * nm3_kg
            wet_sum, dry_sum = wet_sum + likely * trial.wet_kg, dry_sum + likely * trial.dry_kg
        self.stage_s = self._guess_s * pace_sum / total
        self.air_nm3_kg = clamp(air_sum / total, LEAST_AIR, MOST_AIR)
        self.wet_kg, self.dry_kg = wet_sum / total, dry_sum / total

    def learn_steam(self, kg: float, flow: float, usual_flow: float, dt: float) -> None:
        """The wet waste has just changed by `kg`, and the flow that is not air by `flow`."""
        share = self.puff(kg) / usual_flow
        evidence = share * share * dt
        self.steam_evidence = self.steam_evidence * (1 - dt / (_AIR_MEMORY * self._guess_s + dt)) + evidence
        step = (flow / usual_flow - share) * share * dt / (self.steam_evidence + 0.3)
        self.steam_nm3_kg = clamp(self.steam_nm3_kg * (1 + step), _LEAST_STEAM, _MOST_STEAM)

    def peak(self, wet_kg: float, dry_kg: float, flue_per_air: float) -> tuple[float, float]:
        """The most flue gas that such a bed will make while the drum rests, and in how many stages."""
        air = self.air_nm3_kg * flue_per_air
        now = self.steam_nm3_kg * wet_kg + air * dry_kg
        stages = 1 - now / (air * wet_kg) if air * wet_kg > now else 0.0
        return (now + air * wet_kg * stages) * exp(-stages) * 3600 / self.stage_s, stages

    def later(self, seconds: float) -> tuple[float, float]:
        """The wet and the dry kg, if nothing is charged meanwhile."""
        return _later(self.wet_kg, self.dry_kg, seconds / self.stage_s)

    def before_each(self, kg: float, every_s: float) -> tuple[float, float]:
        """The wet and the dry kg that each of a long row of charges finds."""
        stages = every_s / self.stage_s
        left = exp(-stages)
        return kg * left / (1 - left), kg * stages * left / (1 - left) ** 2


def _later(wet_kg: float, dry_kg: float, stages: float) -> tuple[float, float]:
    left = exp(-stages)
    return wet_kg * left, (dry_kg + wet_kg * stages) * left
