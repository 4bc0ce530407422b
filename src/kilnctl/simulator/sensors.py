"""From true values to what the PLC reads: lag, dead time, noise, range and faults."""

from collections import deque
from collections.abc import Mapping
from math import nan
from random import Random

from kilnctl.plant.catalogue import CATALOGUE, O2_PROBES, Definition
from kilnctl.simulator.changes import Fault
from kilnctl.simulator.streams import clamp

_ANALYSER_DEAD_S = 20.0
_BIAS = {
    "afterburner_temp_b": 1.5,
    "afterburner_temp_c": -1.5,
    "afterburner_o2_b": 0.1,
    "afterburner_o2_c": -0.1,
}
_PROBES = (*O2_PROBES, "boiler_o2")
_FLOW_NOISE = 0.0006  # of the range, in other units than Nm³/h
_LAG_AND_NOISE = {  # seconds; standard deviation. By name, else by unit.
    **dict.fromkeys(O2_PROBES, (4.0, 0.04)),
    "boiler_o2": (8.0, 0.04),
    "stack_o2": (10.0, 0.03),
    "stack_hf": (10.0, 0.01),
    "°C": (6.0, 0.4),
    "Nm³/h": (1.0, 6.0),
    "gas_flow": (1.0, 0.0),
    "mg/Nm³": (10.0, 0.15),
    "Pa": (0.5, 1.0),
    "bar": (1.0, 0.01),
    "boiler_level": (2.0, 0.15),
    "%": (0.0, 0.05),
}


def _lag_and_noise(name: str, definition: Definition, slowness: float, size: float) -> tuple[float, float]:
    unit, (low, high) = definition.unit, definition.range
    if unit in ("m³/h", "m/s"):
        return 1.0, _FLOW_NOISE * (high - low)
    lag_s, noise = _LAG_AND_NOISE.get(name) or _LAG_AND_NOISE.get(unit, (0.0, 0.0))
    return lag_s * (slowness if unit == "°C" or name in _PROBES else 1), noise * (
        size if unit == "Nm³/h" else 1
    )


class Sensors:
    def __init__(
        self,
        definitions: Mapping[str, Definition],
        values: Mapping[str, float],
        slowness: float,
        size: float,
        seed: int,
    ) -> None:
        self._random = Random(f"noise {seed}")
        modelled = [name for name in definitions if name in values]
        self._exact = [name for name in modelled if definitions[name].kind in ("contact", "counter")]
        self._meters = [
            (name, definitions[name].range[1]) for name in modelled if definitions[name].kind == "meter"
        ]
        self._sampled = [
            n for n in modelled if CATALOGUE[n].kind == "pollutant" or n in ("stack_o2", "stack_h2o")
        ]
        self._analog = []
        self._lagged: list[float] = []
        for name in modelled:
            if definitions[name].kind in ("analog", "pollutant"):
                lag_s, noise = _lag_and_noise(name, definitions[name], slowness, size)
                # Uniform noise is cheaper to draw than normal; √12 gives it the same deviation.
                wiring = len(self._lagged), name, name in self._sampled
                self._analog.append(
                    (*wiring, lag_s, noise * 12**0.5, _BIAS.get(name, 0.0), *definitions[name].range)
                )
                self._lagged.append(float(values[name]))
        self._sample_line = deque([(0.0, {name: values[name] for name in self._sampled})])

    def read(self, values: Mapping[str, float], registers: dict[str, float], time: float, dt: float) -> None:
        line, lagged, random = self._sample_line, self._lagged, self._random.random
        line.append((time, {name: values[name] for name in self._sampled}))
        while line[1][0] <= time - _ANALYSER_DEAD_S:
            line.popleft()
        sample = line[0][1]
        if values["analyser_fault"] or values["analyser_calibrating"]:
            sample = dict.fromkeys(sample, 0.0) | {"stack_o2": 20.95}  # it draws air
        for at, name, sampled, lag_s, noise, bias, low, high in self._analog:
            value = lagged[at]
            lagged[at] = value = value + ((sample if sampled else values)[name] - value) * dt / (lag_s + dt)
            value += bias + noise * (random() - 0.5)
            registers[name] = low if value < low else high if value > high else value
        for name in self._exact:
            registers[name] = float(values[name])
        for name, rolls_over_at in self._meters:
            registers[name] = values[name] % rolls_over_at


class Faults:
    """The faults that are in force on some signals."""

    def __init__(self, definitions: Mapping[str, Definition], random: Random) -> None:
        self._definitions, self._random = definitions, random
        self._faults: dict[str, tuple[Fault, float, float]] = {}

    def set(self, faults: Mapping[str, Fault], now: Mapping[str, float], time: float) -> None:
        """One that was in force already carries on from where it is."""
        old = self._faults
        self._faults = {
            name: old[name] if name in old and old[name][0] is fault else (fault, time, now[name])
            for name, fault in faults.items()
        }

    def falsify(self, values: dict[str, float], time: float) -> None:
        for name, (fault, since, first) in self._faults.items():
            values[name] = self._falsified(fault, self._definitions[name], values[name], first, time - since)

    def _falsified(
        self, fault: Fault, definition: Definition, value: float, first: float, age_s: float
    ) -> float:
        low, high = definition.range
        if fault.kind == "stuck":
            return first if fault.value is None else fault.value
        if fault.kind == "open":
            return 0.0 if definition.kind in ("contact", "counter") else nan
        if definition.kind == "contact":
            return float(self._random.random() < 0.5)
        if fault.kind == "drift":
            each_minute = 0.005 * (high - low) if fault.value is None else fault.value
            return value + each_minute * age_s / 60
        deviation = 0.02 * (high - low) if fault.value is None else fault.value
        return clamp(value + self._random.gauss(0, deviation), low, high)
