"""What the simulated plant is built of, as plant.yaml describes it.

It is similar to the reference plant. Flows, holdups and volumes go with its size, and walls with their
surface, so a small plant loses more of its heat. Time constants and pressure drops stay as they are.
"""

from collections.abc import Iterable

from kilnctl.config.model import Config
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT
from kilnctl.plant.conditions import TEMPERATURE
from kilnctl.plant.handshake import HANDSHAKE

OUTPUTS = tuple(
    name for name, definition in CATALOGUE.items() if definition.direction == "out" and name not in HANDSHAKE
)
BURNERS = ("kiln_burner", "afterburner_burner")
_RAM = ("weigher_fill", "gate_open_request", "ram_forward_request")
# The gas after a boiler is measured behind a hot-water one too.
_STEAM = (*EQUIPMENT["boiler"].keys() - {"boiler_outlet_temp", "boiler_o2"}, "steam_meter")


class Equipment:
    """What a site declares no signal of is as on the reference plant, and its PLC runs it.

    A site that can hand its loops to kilnctl has described its boiler and its drum, if it has them.
    """

    def __init__(self, config: Config) -> None:
        plant, has = config.plant, config.declares

        def has_any(names: Iterable[str]) -> bool:
            return any(map(has, names))

        described = config.has("handover")
        self.size, self.surface = plant.size, plant.size ** (2 / 3)
        self.hotter_c = max(config.interlocks.low_temperature.limit - TEMPERATURE.limit, 0.0)
        self.hot_water = config.has("hot_water")
        assumed = config.has("boiler") or (plant.steam_demand > 0 and not described)
        self.steam = has_any(_STEAM) or (assumed and not self.hot_water)
        self.drum = config.has("drum") or not described
        self.drum_drive = has("drum_speed_demand")
        self.on_off = [name for name in BURNERS if has(f"{name}_run") and not has(f"{name}_rate")]
        self.fixed_fan = has_any(("exhaust_fan_run", "exhaust_damper")) and not has("exhaust_fan_demand")
        self.cooling_switched = has("cooling_air_fan_run")
        self.cooling = has_any(("cooling_air_flow", "cooling_air_fan", "cooling_air_fan_run"))
        self.screw = has("screw_speed") or "field_screw_speed" in config.signals
        self.screw |= has("feed_rate") and not has("ram_forward_request")
        self.screw_kg_h, self.charge_kg = config.control.screw_capacity, config.control.charge
        self.weighs = has("weigher_fill") or not has("ram_forward_request")

    def lacks(self, part: str | None) -> bool:
        """Of what a fault can name."""
        if part in ("steam_vent", "feedwater"):
            return not self.steam
        if part in ("water_pump", "water_cooler"):
            return not self.hot_water
        return part == "drum" and not self.drum

    @property
    def outputs(self) -> list[str]:
        """Those that move something here."""
        lacking = {f"{name}_rate" for name in self.on_off}
        for fitted, names in (
            (self.steam, ("steam_vent_valve", "feedwater_valve")),
            (self.hot_water, ("hot_water_cooler",)),
            (self.drum, ("drum_run",)),
            (self.drum_drive, ("drum_speed_demand",)),
            (not self.fixed_fan, ("exhaust_fan_demand",)),
            (not self.cooling_switched, ("cooling_air_fan",)),
            (self.cooling_switched, ("cooling_air_fan_run",)),
            (self.screw, ("screw_speed",)),
            (not self.screw, _RAM),
            (self.weighs, ("weigher_fill",)),
        ):
            lacking.update(() if fitted else names)
        return [name for name in OUTPUTS if name not in lacking]
