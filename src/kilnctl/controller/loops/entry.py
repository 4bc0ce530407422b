"""What goes ahead of a charge, by its weight: the fan for its steam, and the burners for its chill."""

from dataclasses import dataclass

from kilnctl.config.model import Config
from kilnctl.controller.loops.fire import FIRST_STEAM, FLUE_PER_GAS, Fire
from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Situation
from kilnctl.vocabulary.memory import block, fleeting
from kilnctl.vocabulary.readings import known

# The share of a stroke's steam that the fan is given by each step: it needs seconds to answer.
_ENTERED = {"lowering draught": 0.0, "opening gate": 0.3, "pushing": 1.0, "returning ram": 1.0}
_FAN_MARGIN, _FLARE_AHEAD = 1.1, 0.8
_GAS_FADES_S = 20.0  # too much suction does no harm, so a gas meter that fails cannot stall the fan
_DRAUGHT_PER_PUFF = 0.7
_AHEAD_S = 30.0  # a burner lights, and the primary air shuts, within this
_DIP_S = 60.0  # after a charge, in which a fall of temperature is laid to it
_DIP_C, _MOST_DIP_C = 250.0, 80.0  # the first is for steam that would fill the afterburner
_ALIGHT_C = 10.0  # a burner that aims this far above the gas lights, and does not race
_HEAVY, _HEAVIEST = 0.1, 0.3  # puffs between which the primary air goes from all of its range to none
_LIGHT = 0.08  # a puff from which the kiln is kept cooler, and at its coolest from a heavy one
_KILN_MARGIN_C = 50.0
SMOOTH_S, _FALLING = 15.0, 1.3  # a falling temperature is this much further on than its smoothed value lags


@dataclass(slots=True)
class Chill:
    """How far the afterburner falls after a charge. Nothing measures moisture, so the last charges tell."""

    dip_c: float = fleeting("dip_c", 0.0)
    before_c: float = fleeting("before_c", 0.0)
    lowest_c: float = fleeting("lowest_c", 0.0)
    left_s: float = fleeting("left_s", 0.0)

    def watch(self, gate_in_use: bool, temp_c: float, dt: float) -> None:
        if self.left_s > 0:
            self.lowest_c, self.left_s = min(self.lowest_c, temp_c), self.left_s - dt
            if self.left_s <= 0:
                self.dip_c += (min(self.before_c - self.lowest_c, _MOST_DIP_C) - self.dip_c) / 3
        elif gate_in_use:
            self.before_c, self.lowest_c, self.left_s = temp_c, temp_c, _DIP_S


@block
class Entry:
    """A puff is a charge's steam, as a share of the rated flow."""

    puff: float = fleeting("puff", 0.0)  # of the next stroke, or the one under way
    flare: float = fleeting("flare", 0.0)  # the draw that is going in, and that the bed's estimate lacks
    entered: float = fleeting("entered", 0.0)
    counted: bool = fleeting("counted", False)  # the bed's estimate has this stroke
    steam: float = fleeting("steam", 0.0)  # Nm³/h that the fan is given for the last strokes
    gas: float = fleeting("gas", 0.0)  # and for the burners
    kiln_c: float | None = fleeting("kiln_c", None)  # smoothed

    def __init__(self, config: Config, fire: Fire) -> None:
        control, cold = config.control, config.interlocks.kiln_cold
        self._fire, self._rated_flow = fire, config.rated_flow
        self._fan_per_nm3_h = control.full.fan_per_air * 100 / control.full.air_capacity
        self._gate_draught = control.charging_draught / 100
        coldest_c = cold.limit + cold.margin + _KILN_MARGIN_C
        self._kiln_trim_c = max(0.0, control.loops["kiln_burner"].setpoint - coldest_c)
        self.chill = Chill()

    def keep_suction(self, now: Situation, plan: Plan, dt: float) -> None:
        stroke, fire, first = now.stroke, self._fire, 0.0
        steam = fire.bed.puff(stroke.kg) if stroke else 0.0
        self.puff = steam / self._rated_flow
        self.steam -= self.steam * dt / (fire.bed.stage_s + dt)
        if stroke and (entered := _ENTERED.get(stroke.step)) is not None:
            self.steam += _FAN_MARGIN * steam * (entered - self.entered)
            self.entered, self.counted = entered, self.counted or bool(now.charged_kg)
            self.flare = 0.0 if self.counted else _FLARE_AHEAD * entered * entered * fire.flare(stroke.kg)
            first = (FIRST_STEAM - 0.9) * steam * (stroke.step == "pushing")
            # An opening gate lowers the suction by itself. Lowering it beforehand leaves none for the steam.
            plan.gate_draught = clamp(self._gate_draught + _DRAUGHT_PER_PUFF * self.puff) if entered else 1.0
        else:
            self.entered, self.flare, self.counted = 0.0, 0.0, False
        gas = FLUE_PER_GAS * fire.gas
        self.gas = gas if gas > self.gas else lagged(self.gas, gas, _GAS_FADES_S, dt)
        plan.fan = self._fan_per_nm3_h * (self.steam + first + self.gas)

    def spare_the_kiln(self, now: Situation, plan: Plan, in_s: float | None, dt: float) -> None:
        """A heavy charge chills the kiln. Air would chill it more, and gas would only hurry the peak."""
        bed = self._fire.bed
        fresh = clamp(4 * (bed.wet_kg / (bed.wet_kg + bed.dry_kg) - 0.6)) if bed.wet_kg > bed.dry_kg else 0.0
        # A cooler kiln dries a charge more slowly, and so lowers its peak.
        puff = self.puff or bed.puff(now.last_kg or 0.0) / self._rated_flow
        plan.cool_kiln = clamp((puff - _LIGHT) / (_HEAVY - _LIGHT))
        if in_s is not None and in_s < _AHEAD_S:
            plan.most_primary = clamp((_HEAVIEST - self.puff) / (_HEAVIEST - _HEAVY))
        if (kiln_c := known(now.readings, "kiln_temp")) is not None:
            self.kiln_c = kiln_c if self.kiln_c is None else lagged(self.kiln_c, kiln_c, SMOOTH_S, dt)
            if trim_c := self._kiln_trim_c * fresh:
                plan.kiln_shift = clamp(_FALLING * (self.kiln_c - kiln_c), 0.0, 2 * trim_c) - trim_c

    def heat_ahead_c(
        self, now: Situation, temp_c: float, smooth_c: float, target_c: float, in_s: float | None, dt: float
    ) -> float:
        """By how much the afterburner's burner should aim higher, for a chill that has begun or is near."""
        chill = self.chill
        chill.watch(now.gate_in_use, temp_c, dt)
        ahead_c = _FALLING * (smooth_c - temp_c)
        share = 1.0 if in_s is not None and in_s < _AHEAD_S else clamp(2 * chill.left_s / _DIP_S)
        if share:
            dip_c = min(max(_DIP_C * self.puff, chill.dip_c), smooth_c - target_c + _ALIGHT_C)
            ahead_c = max(ahead_c, share * dip_c)
        return clamp(ahead_c, 0.0, _MOST_DIP_C)
