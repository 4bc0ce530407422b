"""When a charge goes in and when the drum turns: as soon as each is due and fits."""

from kilnctl.config.model import Config
from kilnctl.controller.loops.fire import Fire
from kilnctl.controller.loops.fit import Fit
from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.controller.loops.situation import Demands, Situation, Stroke, Turns
from kilnctl.vocabulary.memory import block, fleeting, kept
from kilnctl.vocabulary.messages import say

BY_AIR = say("residence time and O2")

_EVERY_S = 3.0
_LEAST_FEED = 0.3  # of the operator's rate; whether to stop altogether is for the interlocks
_MINOR = 0.25  # of the capacity. Waiting for less of the bed than this to burn gains little.
_CATCHING_UP = 0.1  # the share by which the feed rises when one charge is owed; four times that for two
_APART = 0.6  # of the usual time between charges, at least
_ALIKE = 1.25  # a charge heavier than the last by more than this keeps only the last one's distance
_SURGE_S, _SURGE_SHARE = 100.0, 0.2  # a charge waits for a surge this long, or this share of that time
_SURGE_RESERVE = 0.3  # of the reserve; a charge's own surge is over too soon to need it all
_LOW_FIRE = 0.4  # of the capacity; waiting for less than this only burns gas
_SCREW_S = 120.0  # a screw is given what fits, over this long
_QUIET_S, _SPARE_S = 110.0, 30.0  # before a heavy charge, for the last turn's surge to die down; for doubt
_FRESH = 1.5  # times as much wet waste as dry
_TURNING_ON_S, _WITH_A_TURN_S = 5.0, 60.0
_LONG_AGO_S = 86_400.0


@block
class Timing:
    due_s: float = fleeting("due_s", 0.0)
    since_s: float = kept("since_s", _LONG_AGO_S)  # the ram last put a charge in
    beat_s: float = fleeting("beat_s", 0.0)  # between the last charges, on average
    hot_c: float = kept("hot_c", 0.0)  # at the fire's peaks
    fits_in_s: float = fleeting("fits_in_s", 0.0)
    apart_in_s: float = fleeting("apart_in_s", 0.0)  # until the last charge is long enough ago
    surging: bool = fleeting("surging", False)  # a charge would fit the bed, but not the next minute
    screw_share: float = fleeting("screw_share", 1.0)
    hold_drum: bool = fleeting("hold_drum", False)
    pace: float = fleeting("pace", 1.0)

    def __init__(self, config: Config, fire: Fire, least_s: float, least_o2: float) -> None:
        self._fire, self._least_s, self._least_o2 = fire, least_s, least_o2
        control = config.control
        self._chamber, self._burn_out_s = config.chamber, control.burn_out
        self._parts, self._reserve = control.full.turn_parts, control.full.reserve / 100
        self._screw = "screw_speed" in config.signals

    def rest(self) -> None:
        self.due_s = self.fits_in_s = self.apart_in_s = 0.0
        self.surging = self.hold_drum = False
        self.screw_share = self.pace = 1.0

    def skip(self, seconds: float) -> None:
        self.since_s += seconds

    def fit(self) -> Fit | None:
        """None until the fire has been measured."""
        if self._fire.draw is None or self.hot_c <= 0:
            return None
        return Fit(
            self._fire, self._chamber.flow_for(self._least_s, self.hot_c), self._least_o2, self._reserve
        )

    def charge_in_s(self, stroke: Stroke) -> float:
        return max(stroke.in_s, self.fits_in_s, self.apart_in_s)

    def decide(
        self, now: Situation, demands: Demands, temp_c: float | None, held_s: float, dt: float
    ) -> None:
        """`temp_c` is None unless the room is measured: then nothing is held, and the interlocks decide."""
        stroke = now.stroke
        if not now.gate_in_use:
            self.since_s += dt
        elif self.since_s and not (stroke and stroke.step in ("lowering draught", "opening gate")):
            if self.since_s < self._burn_out_s:
                self.beat_s += (self.since_s - self.beat_s) / 4 if self.beat_s else self.since_s
            self.since_s = 0.0
        self.due_s -= dt
        if temp_c is None:
            self.rest()
        elif self.due_s <= 0 or (stroke and stroke.step == "weighed" and held_s <= dt):
            self._look(now, demands.feed_rate, temp_c, held_s)
        demands.hold_charge = self.fits_in_s > 0 or self.apart_in_s > 0 or self.surging
        demands.hold_drum, demands.drum_pace = self.hold_drum, self.pace
        if self.screw_share < 1:
            demands.feed_rate, demands.limited_by = demands.feed_rate * self.screw_share, BY_AIR
        elif stroke and stroke.owed > 1 and self.beat_s * demands.feed_rate > 3600 * stroke.kg:
            demands.fitting_rate, demands.limited_by = 3600 * stroke.kg / self.beat_s, BY_AIR

    def _look(self, now: Situation, kg_h: float, temp_c: float, held_s: float) -> None:
        stroke, turns = now.stroke if kg_h else None, now.turns
        every_s = 3600 * stroke.kg / kg_h if stroke else 0.0
        self.hot_c = max(temp_c, lagged(self.hot_c, temp_c, 2 * every_s + _SCREW_S, _EVERY_S))
        self.rest()
        self.due_s = _EVERY_S
        if (fit := self.fit()) is None:
            return
        allowed = fit.allowed
        if turns and turns.owed_s:  # a drum that has fallen behind is given room by the feed
            allowed -= turns.owed_share * fit.turn(turns.turn_s / self._parts)
        if stroke and not now.gate_in_use:
            self._time_the_charge(now, stroke, every_s, held_s, fit, allowed)
        elif self._screw and now.permit and kg_h:
            without, fed = fit.peak(0.0), fit.peak(kg_h * _SCREW_S / 3600)
            if fed > allowed and fed > without:
                self.screw_share = clamp(0.5 + (allowed - without) / (fed - without), _LEAST_FEED)
        if turns:
            self._time_the_drum(turns, stroke, every_s, fit)

    def _time_the_charge(
        self, now: Situation, stroke: Stroke, every_s: float, held_s: float, fit: Fit, allowed: float
    ) -> None:
        """One that is too heavy to fit keeps the feed's beat: then evenly is the best that can be done."""
        kg, beat_s = stroke.kg, every_s / (1 + _CATCHING_UP * stroke.owed**2)
        wait_s = fit.wait_s(kg, allowed)
        most = min(fit.in_a_row(kg, 3600 * kg / beat_s), fit.alone(kg) + _MINOR * fit.capacity)
        if wait_s and most > allowed:
            wait_s = min(wait_s, max(fit.wait_s(kg, most), beat_s - self.since_s - _SPARE_S))
        longest_s = min(every_s / _LEAST_FEED - every_s, self._burn_out_s)
        self.fits_in_s = clamp(wait_s, 0.0, max(0.0, longest_s - held_s))
        apart_s = _APART * every_s * min(1.0, _ALIKE * (now.last_kg or kg) / kg)
        self.apart_in_s = clamp(apart_s - self.since_s - _SPARE_S, 0.0, max(0.0, longest_s - held_s))
        if held_s < max(_SURGE_S, _SURGE_SHARE * every_s):
            turning_s = now.turns.left_s if now.turns else 0.0
            too_much = fit.soon(turning_s, kg) > fit.capacity - _SURGE_RESERVE * fit.reserve
            self.surging = too_much and fit.peak(0.0) > _LOW_FIRE * fit.capacity

    def _time_the_drum(self, turns: Turns, stroke: Stroke | None, every_s: float, fit: Fit) -> None:
        fire, bed = self._fire, self._fire.bed
        near = stroke and stroke.step != "returning ram" and self.charge_in_s(stroke) < _WITH_A_TURN_S
        kg, parts = stroke.kg if stroke and near else 0.0, 1
        while (needed := fit.soon(turns.turn_s / parts, kg)) > fit.allowed and parts < self._parts:
            parts += 1
        if fire.turning:
            needed = fit.soon(_TURNING_ON_S, kg)
        most, saving = fit.allowed + fit.reserve * turns.owed_share / 2, False
        if (
            stroke
            and every_s > bed.stage_s
            and fit.in_a_row(stroke.kg, 3600 * stroke.kg / every_s) > fit.allowed - fit.reserve
        ):
            # Turns lower a heavy charge's peak most shortly before and after it, by leaving less in the bed.
            if bed.wet_kg > _FRESH * bed.dry_kg:
                most, saving = fit.capacity, fire.charge.shape > 1
            else:
                in_s = max(stroke.in_s, _APART * self.fits_in_s) - _QUIET_S  # turning brings the fit nearer
                saving = in_s < 0 or (turns.owed_share < 1 and in_s > turns.owed_s + _SPARE_S)
        self.hold_drum, self.pace = saving or needed > most, 1 / parts
