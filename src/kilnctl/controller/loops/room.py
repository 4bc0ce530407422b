"""The air that the fire needs, within the room that the afterburner has."""

from kilnctl.config.model import Config
from kilnctl.controller.loops.air import oxygen_floor
from kilnctl.controller.loops.entry import Entry
from kilnctl.controller.loops.fire import AIR_PER_GAS, O2_IN_AIR, Fire
from kilnctl.controller.loops.lag import clamp, lagged
from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.plan import Plan
from kilnctl.controller.loops.situation import Situation
from kilnctl.vocabulary.memory import block, fleeting

_MARGINS_ROOM, _LEAST_MARGIN = 0.06, 0.4  # the flow that the two margins take; the share of them that stays
_LOST, _LOST_MARGIN = -0.05, 1.5  # with no room for the residence time anyway, more O2 keeps the CO down
_ENTRY_O2, _HEAVY_PUFF = 1.0, 0.125  # a late probe shows a heavy charge's dip when it is over
_GATE_ROOM = 0.01  # of the flow, for false air
_VALVE_S, _FLOW_S = 5.0, 3.0
_RISING, _FLOW_NOISE = 1.5, 0.008
_BED_SHARE = 0.6  # of the air for the bed's slow swing; the primary air brings the rest
_SAG_O2 = 0.4  # below its target, from where the air follows the draw at once
_EASING_S = 60.0
_SPENT = 3.0  # per cent below the secondary air's most
_PRIMARY_RISES_S, _PRIMARY_FALLS_S = 90.0, 400.0


@block
class Room:
    """Flows are in per cent of the secondary air's capacity."""

    valve: float = fleeting("valve", 0.0)  # the secondary air, as late as its flow
    other_flow: float | None = fleeting("other_flow", None)
    other_air: float | None = fleeting("other_air", None)  # the dry part of that, without the burners'
    eased: float = fleeting("eased", 0.0)  # from 0 to 1, so that taking over causes no bump
    primary: float = fleeting("primary", 0.0)  # the least share of the primary air's range

    def __init__(self, config: Config, fire: Fire, entry: Entry) -> None:
        control, rules = config.control, config.interlocks
        self._fire, self._entry, self._per_cent = fire, entry, 100 / control.full.air_capacity
        self._limit_s, self._limit_o2 = rules.short_residence.limit, rules.low_oxygen.limit
        self.least_s, self.least_o2 = self._limit_s + control.full.residence_margin, oxygen_floor(config)
        self._returns_s = self.least_s + rules.short_residence.margin  # lets the permit return
        self._same_probe = control.oxygen_probe == "afterburner_o2"

    def free(self, flow: float | None, o2: float | None, residence_s: float | None) -> float | None:
        """The share of the afterburner's flow that would be free with the O2 on its floor.

        Air trades residence time for O2 and leaves this as it is. Only less fire makes more of it.
        """
        if o2 is None or not residence_s or not flow:
            return None
        spare_air = self._fire.dry_flow(flow) * (o2 - self.least_o2) / (O2_IN_AIR - self.least_o2)
        return 1 - self.least_s / residence_s * (1 - spare_air / flow)

    def keep_margins(self, now: Situation, plan: Plan, free: float | None, warming: float) -> None:
        """A fire that is short of room gets it from the margins of O2 and residence time alike.

        `warming` is the share by which the gas is hotter, and so quicker, than its thermocouples yet show.
        """
        share = 1.0 if free is None else clamp(1 + free / _MARGINS_ROOM, _LEAST_MARGIN)
        least_s = (self._limit_s + share * (self.least_s - self._limit_s)) * (1 + warming)
        if now.gate_in_use and self._entry.entered < 1:  # steam comes faster than a valve can answer
            least_s *= 1 + _GATE_ROOM + self._entry.puff
        if not now.permit and share == 1 and least_s < self._returns_s:
            least_s = self._returns_s
        plan.least_residence_s = least_s
        if now.stroke and self._fire.charging:
            plan.least_o2 = self._limit_o2 - _ENTRY_O2 * clamp(self._entry.puff / _HEAVY_PUFF)
        else:
            if free is not None and free < _LOST and not now.permit:
                share += _LOST_MARGIN * clamp(free / _LOST - 1)
            plan.least_o2 = self._limit_o2 + share * (self.least_o2 - self._limit_o2)

    def feed_air(self, now: Situation, plan: Plan, oxygen: Loop, flow: float | None, dt: float) -> None:
        """Air goes ahead of the surges that are known, and quickly after those that are not."""
        fire, per_cent, flare, valve = self._fire, self._per_cent, self._entry.flare, oxygen.output
        target = oxygen.setpoint + plan.oxygen_shift
        surging = fire.surging + flare + _BED_SHARE * (fire.bed.air - fire.mean_draw)
        plan.air = per_cent * surging / (1 - target / O2_IN_AIR)
        if fire.draw is None or not flow or valve is None:
            self.other_flow = self.other_air = None
            self.primary = 0.0
            return
        burners = per_cent * AIR_PER_GAS * fire.gas  # they bring their own air
        dry = per_cent * fire.dry_flow(flow) - burners
        if self.other_flow is None or self.other_air is None:
            self.eased = 0.0
            self.valve, self.other_flow, self.other_air = valve, per_cent * flow - valve, dry - valve
        self.valve += (valve - self.valve) * dt / (_VALVE_S + dt)
        other = per_cent * flow - self.valve
        self.other_flow += (other - self.other_flow) * dt / (_FLOW_S + dt)
        rising = _RISING * (other - self.other_flow) / (per_cent * flow) - _FLOW_NOISE
        if rising > 0 and plan.least_residence_s:
            plan.least_residence_s *= 1 + rising
        if not fire.charging:
            self.other_air = lagged(self.other_air, dry - self.valve, _FLOW_S, dt)
        draw = per_cent * (fire.draw + fire.coming + flare)
        plan.least_air = draw / (1 - (plan.least_o2 or 0.0) / O2_IN_AIR) - self.other_air - burners
        if self._same_probe:
            wanted = draw / (1 - (target - _SAG_O2) / O2_IN_AIR) - self.other_air - burners
            plan.wanted_air = wanted if self.eased >= 1 else self.eased * wanted
        self.eased += dt / _EASING_S if self.eased < 1 else 0.0
        # The primary air gives what the O2 floor needs and the secondary air has not.
        if plan.least_air > oxygen.tuning.high - _SPENT and now.readings["waste_burning"].good != 0:
            self.primary = min(1.0, self.primary + dt / _PRIMARY_RISES_S)
        elif self.primary:
            self.primary = max(0.0, self.primary - dt / _PRIMARY_FALLS_S)
        plan.least_primary = self.primary
