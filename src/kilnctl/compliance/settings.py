"""All that decides a figure or a verdict, taken from a plant.yaml of today or of the past."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kilnctl.compliance.sources import MEANING, Sources, recorded_signal
from kilnctl.config.compliance import CONCENTRATIONS, Analyser, Compliance
from kilnctl.config.equipment import instruments
from kilnctl.config.model import Config
from kilnctl.plant.afterburner import Chamber
from kilnctl.plant.catalogue import GAS_FLOWS, O2_PROBES
from kilnctl.plant.conditions import CONDITIONS, MEASURED_BY
from kilnctl.vocabulary.pollutants import per_mg

_PLAIN = Analyser()


@dataclass(frozen=True)
class Settings:
    rules: Compliance
    timezone: str
    pollutants: tuple[str, ...]  # those with limits and an analyser
    minima: tuple[float, ...]  # of CONDITIONS
    chamber: Chamber = field(compare=False)  # for logs alone, so a change of it is none of the rules
    sources: Sources = field(compare=False)  # likewise
    not_measured: tuple[tuple[str, str], ...] = ()  # an interlock, and the site's reason

    @classmethod
    def of(cls, config: Config) -> "Settings":
        parts = {"compliance", "site", "interlocks", "plant", "control"}
        keys = (*MEANING, "bad_when", "calibrating_when")
        signals = {name: {key: getattr(each, key) for key in keys} for name, each in config.signals.items()}
        return cls.recorded(config.model_dump(mode="json", include=parts) | {"signals": signals})

    @classmethod
    def recorded(cls, config: Mapping[str, Any]) -> "Settings":
        """From a configuration as the audit trail keeps it."""
        rules = Compliance.model_validate({k: v for k, v in config["compliance"].items() if k != "reports"})
        flows = config["interlocks"]["short_residence"]
        # Before signals had the key `wet`, a site had one O2 probe, whatever names its own signals had.
        gauges = {
            name: recorded_signal(name, keys)
            for name in (*O2_PROBES, *GAS_FLOWS)
            if "wet" in (keys := config["signals"].get(name, {}))
        }
        reasons = {name: config["interlocks"].get(name, {}).get("not_measured") for name in MEASURED_BY}
        return cls(
            rules,
            config["site"]["timezone"],
            tuple(name for name in rules.limits if f"stack_{name}" in config["signals"]),
            tuple(float(config["interlocks"][each.interlock]["limit"]) for each in CONDITIONS),
            Chamber(
                config["plant"]["afterburner_volume"],
                flows["least_flow"],
                flows["most_cooling_air"],
                *instruments(gauges),
            ),
            Sources.recorded(config),
            tuple((name, reason) for name, reason in reasons.items() if reason),
        )

    def in_units_of(self, other: "Settings") -> "Settings":
        """So that a year's means of one pollutant are never in two units."""
        changed = {}
        for name, own in self.rules.limits.items():
            if (unit := other.rules.limits.get(name, own).unit) != own.unit:
                gain = per_mg(name, unit) / per_mg(name, own.unit)
                limits = {
                    key: float(f"{it * gain:.6g}") for key in CONCENTRATIONS if (it := getattr(own, key))
                }
                changed[name] = own.model_copy(update=limits | {"unit": unit})
        if not changed:
            return self
        return replace(self, rules=self.rules.model_copy(update={"limits": self.rules.limits | changed}))

    def analyser(self, name: str) -> Analyser:
        return self.rules.analysers.get(name, _PLAIN)

    @property
    def cleaning_contacts(self) -> tuple[str, ...]:
        return ("bypass_open", *self.rules.abnormal.cleaning_out)

    def document(self) -> dict[str, Any]:
        rules = self.rules.model_dump(mode="json", exclude={"reports"})
        rules["limits"] = {name: rules["limits"][name] for name in self.pollutants}
        minima = {each.interlock: least for each, least in zip(CONDITIONS, self.minima, strict=True)}
        rules |= {"not_measured": dict(self.not_measured)} if self.not_measured else {}
        return rules | {"timezone": self.timezone, "combustion": minima}
