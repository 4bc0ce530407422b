"""How a site's signals are read, by a plant.yaml of today or of the past."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from kilnctl.config.plant import REFERENCE_KG_H, SMALL
from kilnctl.config.section import Duration
from kilnctl.config.signals import Signal
from kilnctl.plant.burning import LEAST_FEED
from kilnctl.plant.catalogue import CATALOGUE, DERIVED, THERMOCOUPLES, Definition
from kilnctl.plant.conversions import GAS_TEMP, PRESSURE, WATER
from kilnctl.plant.meters import Dial
from kilnctl.vocabulary.readings import Quality

MEANING = (
    *("unit", "range", "wet", "duct_area"),
    *(key for state in (WATER, GAS_TEMP, PRESSURE) for key in (state.key, state.stated_key)),
)
_SECONDS = TypeAdapter[float](Duration)
_GATES = (("bad_when", int(Quality.BAD)), ("calibrating_when", int(Quality.CALIBRATING)))


def recorded_signal(name: str, keys: Mapping[str, Any]) -> Signal:
    """What it means, without where it is."""
    signal = Signal.model_validate({key: value for key, value in keys.items() if key in MEANING})
    signal._name = name
    return signal


@dataclass(frozen=True)
class Sources:
    flow: str  # the signal on which masses rest
    dried: bool  # the site measures the stack's moisture
    meters: Mapping[str, Dial]
    thermocouples: int
    weighed: bool  # so that a waste total of 0 means that nothing was charged
    gates: tuple[tuple[str, str, int], ...]  # a signal, a contact, and the quality while that is on
    least_feed: float  # kg/h
    burn_out_s: float
    small: bool = False

    @classmethod
    def recorded(cls, config: Mapping[str, Any]) -> "Sources":
        signals = config["signals"]

        def defined(name: str) -> Definition:
            return recorded_signal(name, signals[name]).definition if name in signals else CATALOGUE[name]

        meters = [name for name in signals if name in CATALOGUE and CATALOGUE[name].kind == "meter"]
        meters = [name for name in meters if defined(name).kind == "meter"]
        size = config["plant"].get("capacity", REFERENCE_KG_H) / REFERENCE_KG_H
        return cls(
            "stack_flow" if "stack_flow" in signals else "flue_flow",
            "stack_h2o" in signals,
            {"waste_total": Dial.of(DERIVED["waste_total"], size)}
            | {m: Dial.of(defined(m), size) for m in meters},
            sum(name in signals for name in THERMOCOUPLES),
            "charge_weight" in signals or "feed_rate" in signals,
            tuple(
                (name, signals[name][key], quality)
                for name in sorted(signals)
                for key, quality in _GATES
                if signals[name].get(key)
            ),
            LEAST_FEED * defined("feed_rate").range[1],
            _SECONDS.validate_python(config["control"]["burn_out"]),
            size < SMALL,
        )

    def contacts(self, names: Iterable[str]) -> list[str]:
        """Those that say whether these signals are good."""
        wanted = set(names)
        return list(dict.fromkeys(contact for name, contact, _ in self.gates if name in wanted))
