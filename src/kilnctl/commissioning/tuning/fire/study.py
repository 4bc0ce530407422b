"""A history's fire, as far as it can be told: each figure with its range, or the reason for having none."""

from dataclasses import dataclass, field, replace
from math import floor, log, log10

import numpy as np

from kilnctl.commissioning.tuning.fire.charges import Charges, fit_charges
from kilnctl.commissioning.tuning.fire.history import CannotTell, History
from kilnctl.commissioning.tuning.fire.limits import Outside, Room, outside
from kilnctl.commissioning.tuning.fire.need import Need, need_of
from kilnctl.commissioning.tuning.fire.turns import Inseparable, Turns, fit_turns
from kilnctl.config.model import Config
from kilnctl.plant.columns import Floats

UNITS = {
    "turn_delay": "s",
    "surge_time": "s",
    "turn_surge": "%",
    "charge_surge": "%",
    "largest_feed": "kg/h",
    "largest_charge": "kg",
}
FEED_REACH, CHARGE_REACH = 1.3, 4.0  # times the most that the history held; no more is advised
# What no length of history narrows: the probe's lag is not known, and the bed is not quite two stages.
_DELAY_DOUBT_S, _LAG_DOUBT, _SURGE_DOUBT, _FEED_DOUBT, _CHARGE_DOUBT = 4.0, 0.3, 0.25, 0.03, 0.15
_DOUBT_BEYOND = 0.15  # more, for each factor of e from the history
_AS_MUCH = 0.95
_BELOW_A_TRIP = 0.9
_LIGHT_S = 200.0  # of feed, in a light charge
_MUCH_FUEL = 0.08  # of the need


@dataclass(frozen=True)
class Figure:
    value: float | None = None
    low: float | None = None
    high: float | None = None
    advised: float | None = None
    beyond_history: bool = False
    cannot_tell: str | None = None


@dataclass
class Study:
    figures: dict[str, Figure] = field(default_factory=dict)
    keys: dict[str, float] = field(default_factory=dict)  # of plant.yaml, which hold together
    notes: list[str] = field(default_factory=list)
    history: History | None = None
    need: Need | None = None
    turns: Turns | None = None
    charges: Charges | None = None
    outside: Outside | None = None

    def cannot_tell(self, why: CannotTell | str, *names: str) -> "Study":
        """Of these figures, or of all that have no answer yet."""
        for name in names or UNITS:
            self.figures.setdefault(name, Figure(cannot_tell=str(why)))
        return self


def study(history: History, config: Config) -> Study:
    found = Study(history=history)
    try:
        found.need = need = need_of(history, config)
        found.outside = outside(config, need)
        _study_turns(found, need)
        flare_s = float(found.turns.lag_s[0]) if found.turns else config.control.full.surge
        if history.screw:
            found.cannot_tell("a screw feeds without charges", "charge_surge", "largest_charge")
        found.charges = charges = fit_charges(need, found.turns, flare_s)
        if not history.screw:
            surge = 100 * charges.surge() / need.total[charges.usable].mean()
            found.figures["charge_surge"] = _figure(surge, _SURGE_DOUBT * surge[0])
        _study_limits(found, config, need, charges)
    except CannotTell as why:
        found.cannot_tell(why)
    return found


def _study_turns(found: Study, need: Need) -> None:
    try:
        found.turns = turns = fit_turns(need)
    except Inseparable:
        raise
    except CannotTell as why:
        found.cannot_tell(why, "turn_delay", "surge_time", "turn_surge")
        return
    surge = 100 * turns.surge(turns.turn_s)
    found.figures |= {
        "turn_delay": _figure(turns.delay_s, _DELAY_DOUBT_S + need.history.every_s / 2),
        "surge_time": _figure(turns.lag_s, _LAG_DOUBT * turns.lag_s[0]),
        "turn_surge": _figure(surge, _SURGE_DOUBT * surge[0]),
    }
    found.keys |= {
        "control.full.turn_delay": round(turns.delay_s[0]),
        "control.full.surge": round(turns.lag_s[0]),
    }


def _study_limits(found: Study, config: Config, need: Need, charges: Charges) -> None:
    room, screw = Room(config, need, charges), need.history.screw
    most_feed = min(FEED_REACH * charges.most_feed, config.plant.capacity)

    def largest_feed(kg: float) -> Figure:
        return _largest(room.largest_feed(kg), charges.feed, charges.most_feed, most_feed, _FEED_DOUBT)

    feed = found.figures["largest_feed"] = largest_feed(charges.kg)
    lightest, heaviest = config.plant.charges_kg
    kg, kg_h = charges.kg, feed.advised
    if not screw:
        most_kg = min(
            CHARGE_REACH * charges.heaviest_kg, heaviest, _BELOW_A_TRIP * config.interlocks.feeder.heaviest
        )
        draws = room.largest_charge(charges.feed)
        charge = _largest(draws, charges.kg, charges.heaviest_kg, most_kg, _CHARGE_DOUBT)
        if (charge.advised or 0) < lightest:
            charge = replace(charge, advised=None)
        found.figures["largest_charge"] = charge
        if (kg_h or 0) < _AS_MUCH * charges.feed and charge.advised and charge.advised < kg:
            kg, kg_h = charge.advised, min(_rounded_down(charges.feed), config.plant.capacity)
        elif not lightest <= kg <= heaviest or (kg_h or 0) < charges.feed / 2:
            kg = float(np.clip(min(kg, charges.feed * _LIGHT_S / 3600), lightest, heaviest))
            kg_h = largest_feed(kg).advised
    if kg_h:
        found.keys["control.feed_rate"] = kg_h
        found.keys |= {} if screw else {"control.charge": float(np.clip(_rounded(kg), lightest, heaviest))}
    if (fuel := need.burners[charges.usable].mean() / need.total[charges.usable].mean()) > _MUCH_FUEL:
        found.notes.append(
            f"The burners made {fuel:.0%} of the flue gas. That share is taken to stay, though more waste "
            "and less air would lower it, so the plant may take more than the ranges say."
        )
    if not found.turns and config.has("drum"):
        found.notes.append(
            "The drum's surges count as the fire's unrest, or as the charges' if it turns with them."
        )
    if need.history.gas is None:
        found.notes.append("No fuel flow is recorded, so the burners' flue gas counts as the waste's.")


def _figure(draws: Floats, least_doubt: float) -> Figure:
    value, (low, high) = draws[0], np.percentile(draws, (2.5, 97.5))
    low, high = max(0.0, min(low, value - least_doubt)), max(high, value + least_doubt)
    return Figure(_rounded(value), _rounded(low), _rounded(high))


def _largest(draws: Floats, usual: float, held: float, most: float, least_doubt: float) -> Figure:
    value = float(draws[0])
    doubt = least_doubt + _DOUBT_BEYOND * abs(log(value / usual)) if value else 0.0
    figure = _figure(draws, doubt * value)
    advised = _rounded_down(min(figure.low, most)) if figure.low else None
    return replace(figure, advised=advised, beyond_history=value > held)


def _rounded(value: float) -> float:
    return float(round(value)) if value >= 10 else round(float(value), 1)


def _rounded_down(value: float) -> float:
    step = 10.0 ** (floor(log10(value)) - 1) / 2
    return round(floor(value / step) * step, 3)
