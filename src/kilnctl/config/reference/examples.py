"""The signals of each example plant. Its other sections are the templates in the folder of its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, Definition


@dataclass(frozen=True)
class Own:
    """A signal that kilnctl's catalogue lacks."""

    definition: Definition
    simulated: str = ""


@dataclass(frozen=True)
class Example:
    title: str
    feeder: str
    lacks: frozenset[str] = frozenset()  # of the reference plant's signals
    changed: Mapping[str, Definition] = field(default_factory=dict)  # or added, of the catalogue's
    own: Mapping[str, Mapping[str, Own]] = field(default_factory=dict)  # by equipment

    def has(self, name: str) -> bool:
        return name in self.changed or (CATALOGUE[name].reference and name not in self.lacks)


def _all_of(*equipment: str) -> frozenset[str]:
    return frozenset(name for each in equipment for name in EQUIPMENT[each])


def _up_to(**highs: int) -> dict[str, Definition]:
    return {name: replace(CATALOGUE[name], range=(0, high)) for name, high in highs.items()}


def _measured(label: str, unit: str, high: int, simulated: str) -> Own:
    return Own(Definition(label, unit, (0, high), kind="analog"), simulated)


def _demand(label: str) -> Own:
    return Own(Definition(label, "%", (0, 100), kind="analog", direction="out"))


_SMALL_BATCH = Example(
    "Small batch plant",
    "ram",
    lacks=_all_of("drum", "damper", "cooling", "boiler", "urea", "sorbent", "filter", "meters").union(
        ("afterburner_temp_c", "flue_flow", "afterburner_shell_temp", "kiln_lining_temp", "kiln_shell_temp"),
        _all_of("analyser") - {"stack_co", "stack_o2", "analyser_fault", "analyser_calibrating"},
        ("weigher_fill", "charge_weight", "feed_rate", "air_temp", "ambient_temp"),
        ("primary_air_position", "primary_air_flow", "kiln_burner_rate", "afterburner_burner_rate"),
        _all_of("secondary_air") - {"secondary_air_valve_1"},
    ),
    changed={"fuel_meter": replace(CATALOGUE["fuel_meter"], unit="l")},
)

_OIL_FIRED = Example(
    "Oil-fired plant",
    "screw",
    # The stack's water and temperature are the scrubber's, and say nothing of the fire.
    lacks=frozenset(("gas_flow", "gas_meter", "sorbent_rate", "stack_h2o", "stack_temp")),
    changed={name: CATALOGUE[name] for name in ("afterburner_o2_b", "drum_speed_demand", "fuel_meter")}
    | _up_to(flue_flow=25_000, stack_flow=30_000, primary_air_flow=12_000, secondary_air_flow=12_000)
    | _up_to(cooling_air_flow=5000, feed_rate=4000, charge_weight=1400, fuel_flow=800)
    | _up_to(steam_flow=12_000, steam_export_flow=12_000, feedwater_flow=15_000),
    own={
        "quench, in own logic": {
            "quench_temp": _measured(
                "Gas temperature after the quench",
                "°C",
                400,
                '{ formula: "MAX(filter_temp - 2.2 * quench_valve, MIN(filter_temp, 62))", '
                "lag: 15s, noise: 0.3 }",
            ),
            "quench_valve": _demand("Quench water valve"),
        },
        "wet scrubber, in own logic": {
            "scrubber_pump_run": Own(Definition("Run the scrubber pump", direction="out")),
            "scrubber_pump_running": Own(
                Definition("Scrubber pump running"), "{ formula: scrubber_pump_run, lag: 1s }"
            ),
            "scrubber_flow": _measured(
                "Scrubber liquid flow",
                "m³/h",
                40,
                '{ formula: "SEL(scrubber_pump_running, 0, 20)", lag: 3s, noise: 0.1 }',
            ),
            "scrubber_ph": _measured(
                "Scrubber liquid pH",
                "pH",
                14,
                '{ formula: "8 + 0.07 * caustic_pump - SEL(afterburner_o2 < 15, 1, 4.5)", '
                "lag: 3m, noise: 0.02 }",
            ),
            "caustic_pump": _demand("Caustic dosing pump"),
            "scrubber_level": _measured("Scrubber sump level", "%", 100, "{ value: 60, noise: 0.3 }"),
        },
    },
)

EXAMPLES = {
    "reference": Example("Reference plant", "ram"),
    "small-batch": _SMALL_BATCH,
    "oil-fired": _OIL_FIRED,
}
