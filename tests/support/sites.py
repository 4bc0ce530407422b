"""Sites that are the reference plant with less, or with other equipment."""

import json
import re

from kilnctl.config.cross_checks import NAMES, CrossCheck
from kilnctl.config.reference import reference_text
from kilnctl.config.site import parse_config
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, Definition


def without(signals, overrides=(), **choices):
    text = reference_text(**choices)
    for name in signals:
        text, found = re.subn(rf"(?m)^  {name}:.*\n(    .*\n)+", "", text)
        assert found == 1, name
    return parse_config(text, overrides)


def equipped(lacking=(), *overrides, feeder="ram", **added):
    """With less, and with more. An added signal has its catalogue's unit and range, unless given others."""
    more = []
    for place, (name, keys) in enumerate(added.items()):
        known = CATALOGUE.get(name, Definition(name, kind="analog"))
        tables = ("discrete", "coil") if known.kind == "contact" else ("input", "holding")
        usual = {"table": tables[known.direction == "out"], "address": 800 + 2 * place}
        usual |= {"direction": known.direction, "type": "bool"}
        if known.kind != "contact":
            usual |= {"unit": known.unit, "range": known.range, "type": "float32"}
        more.append(f"signals.{name}={json.dumps(usual | keys, ensure_ascii=False)}")
    replaced = [name for name in added if name in CATALOGUE and CATALOGUE[name].reference]
    return without([*lacking, *replaced], [*more, *overrides], feeder=feeder)


def by_hand(lacking=(), *overrides, **added):
    """For a `Bench`, whose readings obey no balance."""
    plain = ("interlocks.recovery=0s", "control.feed_rate=0", "control.strategy=baseline")
    off = {name: CrossCheck(switched_off="readings made by hand") for name in NAMES}
    return equipped(lacking, *plain, *overrides, **added).model_copy(update={"cross_checks": off})


STEAM = (*EQUIPMENT["boiler"], "steam_meter")
STACK = tuple(EQUIPMENT["analyser"])
RATES = ("kiln_burner_rate", "afterburner_burner_rate")
WEIGHER = ("weigher_fill", "charge_weight")
HOT_WATER = {name: {} for name in EQUIPMENT["hot_water"]}
NO_FLOW = "interlocks.short_residence.not_measured=Verified at commissioning"
NO_O2 = "interlocks.low_oxygen.not_measured=Not asked for by the approval"
NO_STACK = "interlocks.emissions.not_measured=Sampled yearly"
