"""Which emission limit is in sight. It is looked for now and then, since the forecasts are slow to make."""

from dataclasses import dataclass

from kilnctl.compliance.running import RunningAverages
from kilnctl.config.model import Config
from kilnctl.controller.part import Part
from kilnctl.vocabulary.memory import fleeting
from kilnctl.vocabulary.messages import SavedText, say
from kilnctl.vocabulary.pollutants import per_mg

_EVERY_S = 10.0
_NEAR = 0.9  # of a limit


@dataclass(slots=True)
class ForecastMemory:
    due_s: float = fleeting("due_s", 0.0)
    text: SavedText = fleeting("text", "")


class Forecast(Part[ForecastMemory]):
    def __init__(self, config: Config) -> None:
        self._memory = ForecastMemory()
        self._units: dict[str, str] = {name: each.unit for name, each in config.compliance.limits.items()}

    def limit_in_sight(self, averages: RunningAverages, dt: float) -> str:
        memory = self._memory
        memory.due_s -= dt
        if memory.due_s <= 0:
            memory.due_s, memory.text = _EVERY_S, _look(averages, self._units)
        return memory.text


def _look(averages: RunningAverages, units: dict[str, str]) -> str:
    for name, each in averages.status().items():
        unit, factor = units[name], per_mg(name, units[name])
        # A forecast of many hours from a few minutes would cry wolf.
        day_is_near = (each["day"] or 0.0) > _NEAR * (each["day_limit"] or 0.0)
        label, forecast, limit = each["label"], each["half_hour_forecast"], each["half_hour_limit"]
        if forecast is not None and limit is not None and forecast > limit:
            return say(
                "The half-hour of {label} is heading for {forecast:.4g} {unit}, above {limit:g}",
                label=label,
                forecast=forecast * factor,
                unit=unit,
                limit=limit * factor,
            )
        forecast, limit = each["day_forecast"], each["day_limit"]
        if day_is_near and forecast is not None and limit is not None and forecast > limit:
            return say(
                "The day of {label} is heading for {forecast:.4g} {unit}, above {limit:g}",
                label=label,
                forecast=forecast * factor,
                unit=unit,
                limit=limit * factor,
            )
    return ""
