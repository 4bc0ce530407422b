"""What a site's instruments are exposed to, where that is not the model's own value.

The model's O2 is dry and its flows are in Nm³/h. A probe may sit in wet gas, and a meter in a hot duct.
"""

from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.plant.catalogue import O2_PROBES
from kilnctl.plant.conversions import GAS_TEMP, PRESSURE, WATER, State
from kilnctl.simulator.streams import AMBIENT_C

_TEMPERATURE_AT = {
    "flue_flow": "boiler_outlet_temp",
    "stack_flow": "stack_temp",
    "cooling_air_flow": "ambient_temp",
}


def gas_states(config: Config) -> dict[str, str]:
    """For each signal that gives the state of the gas at an instrument, the model's value of that state."""
    return {
        source: {
            WATER: "afterburner_h2o",
            PRESSURE: "stack_pressure",
            GAS_TEMP: _TEMPERATURE_AT.get(each.signal, "air_temp"),
        }[state]
        for each in config.chamber.conversions
        for state, source in each.given
        if isinstance(source, str)
    }


class Instruments:
    def __init__(self, config: Config) -> None:
        self._conversions = config.chamber.conversions
        self._limit_c = config.interlocks.low_temperature.limit
        self.convert = bool(self._conversions)

    def exposed_to(self, true: Mapping[str, float]) -> dict[str, float]:
        found = {}
        for each in self._conversions:
            if each.signal in O2_PROBES:
                found[each.signal] = true[each.signal] * (1 - true["afterburner_h2o"] / 100)
            else:
                state = [self._state(state, source, true) for state, source in each.given]
                found[each.signal] = true[each.signal] / each.of(1.0, state)
        return found

    def _state(self, state: State, source: str | float, true: Mapping[str, float]) -> float:
        """A least temperature is the duct's while the afterburner is at its limit."""
        if isinstance(source, str):
            return min(max(true[source], state.low), state.high)
        if state is PRESSURE:
            return min(source, true["stack_pressure"])
        share = (true["afterburner_temp"] - AMBIENT_C) / max(self._limit_c - AMBIENT_C, 1.0)
        return AMBIENT_C + share * max(source - AMBIENT_C, 0.0)
