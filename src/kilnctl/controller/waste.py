"""What goes into the kiln, as observed, whoever drives the feeder."""

from collections.abc import Mapping

from kilnctl.config.model import Config
from kilnctl.controller.permit import Tell
from kilnctl.vocabulary.readings import Reading


class Waste:
    def __init__(self, config: Config) -> None:
        self._burn_out_s = config.control.burn_out
        self.weighed = "charge_weight" in config.signals or "feed_rate" in config.signals
        self.burning_for_s = 0.0  # what is left of the burn-out
        self.total_kg = 0.0
        self._feeding = self._permitted = False
        self._loaded_kg: float | None = None

    def observe(self, readings: Mapping[str, Reading], permit: bool, dt: float, tell: Tell) -> None:
        if (feeding := readings["feeder_running"].good) is None:
            return  # unseen time burns nothing out
        self.burning_for_s = self._burn_out_s if feeding else max(0.0, self.burning_for_s - dt)
        weight = readings["charge_weight"].good if "charge_weight" in readings else None
        if "feed_rate" in readings and feeding:
            self.total_kg += (readings["feed_rate"].good or 0.0) / 3600 * dt
        if feeding and not self._feeding:
            self._permitted = permit
        elif self._feeding and not feeding:
            kg = (
                None
                if weight is None or self._loaded_kg is None
                else round(max(0.0, self._loaded_kg - weight), 1)
            )
            self.total_kg += kg or 0.0
            text = "Waste charged." if kg is None else f"Charged {kg:.0f} kg."
            tell("charge", "feeder", text, {"kg": kg, "permit": self._permitted})
        if not feeding:
            self._loaded_kg = weight
        self._feeding = bool(feeding)
