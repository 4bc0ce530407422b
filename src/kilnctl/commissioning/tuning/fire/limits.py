"""The largest feed and charge that fit the afterburner, by the rule with which the controller times them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kilnctl.commissioning.tuning.fire.charges import Charges
from kilnctl.commissioning.tuning.fire.history import CannotTell
from kilnctl.commissioning.tuning.fire.need import Need
from kilnctl.commissioning.tuning.fire.resampling import DRAWS
from kilnctl.config.model import Config
from kilnctl.controller.loops.air import oxygen_floor
from kilnctl.controller.loops.fire import Fire
from kilnctl.controller.loops.fit import Fit
from kilnctl.controller.loops.full import hottest_c
from kilnctl.plant.columns import Floats

_HEAT_CAPACITY = 0.85  # a gas's temperature goes with this power of its heat
_MOST_COLD = 0.1  # of the time
_LIGHT_S = 60.0  # of feed: a charge as good as a screw's
_PACE_DOUBT = 0.25  # of the pace, as a standard deviation, for charges far heavier than any seen


class Room:
    """Each answer has a value for each draw, which is 0 where nothing fits."""

    def __init__(self, config: Config, need: Need, charges: Charges) -> None:
        rules, usable, temp_c = config.interlocks, charges.usable, need.history.temp_c
        if (cold := (temp_c[usable] < rules.low_temperature.limit).mean()) > _MOST_COLD:
            raise CannotTell(
                f"the afterburner was below {rules.low_temperature.limit:g} °C for {cold:.0%} of the time, "
                "so the gas that a hot enough fire makes is unknown"
            )
        # With less spare air the gas is hotter, and so leaves sooner. Past the hottest, air must cool it.
        spare = need.flow[usable].mean() / need.total[usable].mean()
        hot_c = float(temp_c[usable].mean() * spare**_HEAT_CAPACITY)
        cooling = max(1.0, hot_c / hottest_c(config)) ** (1 / _HEAT_CAPACITY)
        least_s = rules.short_residence.limit + config.control.full.residence_margin
        self.capacity = float(config.chamber.flow_for(least_s, min(hot_c, hottest_c(config))) / cooling)
        self._config, self._charges, self._per_air = config, charges, need.per_air
        self._doubts = np.append(0.0, np.random.default_rng(1).normal(0, _PACE_DOUBT, DRAWS - 1))

    def largest_feed(self, kg: float) -> Floats:
        """In charges of this weight; 0 for the lightest."""
        return self._largest(lambda feed: (kg or feed * _LIGHT_S / 3600, feed), self._charges.feed)

    def largest_charge(self, feed: float) -> Floats:
        return self._largest(lambda kg: (kg, feed), self._charges.kg)

    def _largest(self, row: Callable[[float], tuple[float, float]], usual: float) -> Floats:
        fire, found = Fire(self._config), np.zeros(DRAWS)
        for draw in range(DRAWS):
            low, high = usual / 64, usual * 64
            if self._fits(fire, draw, *row(low)):
                for _ in range(12):
                    middle = (low * high) ** 0.5
                    low, high = (middle, high) if self._fits(fire, draw, *row(middle)) else (low, middle)
                found[draw] = low
        return found

    def _fits(self, fire: Fire, draw: int, kg: float, feed: float) -> bool:
        charges, bed, config = self._charges, fire.bed, self._config
        beyond = max(0.0, 1 - charges.heaviest_kg / kg) if charges.heaviest_kg else 0.0
        bed.stage_s = float(charges.stage_s[draw] * np.exp(beyond * self._doubts[draw]))
        bed.steam_nm3_kg, flare = float(charges.steam[draw]), float(charges.flare[draw])
        bed.air_nm3_kg = float(charges.rest[draw] + flare + charges.burners[draw]) / self._per_air
        fire.unrest = float(charges.unrest[draw])
        fit = Fit(fire, self.capacity, oxygen_floor(config), config.control.full.reserve / 100)
        wet_kg, dry_kg = bed.before_each(kg, 3600 * kg / feed)
        bed.wet_kg, bed.dry_kg = wet_kg + kg, dry_kg
        # A charge's own flare is brief, and may use the reserve.
        entering = bed.steam + bed.air * self._per_air + charges.flaring(draw, kg)
        return fit.in_a_row(kg, feed) <= fit.allowed and entering <= fit.capacity


@dataclass(frozen=True)
class Outside:
    """Seconds an hour for which the O2 or the residence time was below its limit."""

    seconds: float
    curable: float  # of those, the ones in which another amount of air would have kept both


def outside(config: Config, need: Need) -> Outside:
    history, rules, burning = need.history, config.interlocks, need.burning
    most = config.chamber.flow_for(rules.short_residence.limit, history.temp_c)
    out = burning & ((history.o2 < rules.low_oxygen.limit) | (history.flow > most))
    hours = burning.sum() / 3600
    return Outside(float(out.sum() / hours), float((out & (need.total <= most)).sum() / hours))
